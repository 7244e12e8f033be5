/** What stands outside ASCII in Western European text, and where. Another code page read as this one breaks it. */
const PLAUSIBLE = new RegExp(
  [
    // The Central European and Turkish code pages have these letters at the same places.
    '(?<=[a-z])[áâäçéëíîóôöúüß]{1,2}(?![^\\0-\\x7f\\P{L}])',
    '(?<!\\p{L})[áâäçéíîóôöúü]{1,2}(?=[a-z])',
    'ç(?=[ãõ])',
    '(?<=[a-zç])(?:ã(?=[oe])|õ(?=e))',
    '(?<=[aeiou])(?:ñ(?=[aeiou])|ï)',
    '(?<=[a-z])(?:è(?=[b-df-hj-np-tv-z]{1,2}e|s\\b)|ê(?=t[er]|me|ne|ve|che|nci|[st]\\b))',
    '(?<=[a-z])[åæø](?![aeiouy])|(?<!\\p{L})[åø](?=[b-df-hj-np-tv-z])',
    '(?<=[a-z]|^|\\s)à(?!\\p{L})',
    '(?<=[a-z])’(?=(?:s|t|d|m|re|ve|ll)\\b)|(?<=\\b[dlo])’(?=[a-z])|(?<=s)’(?!\\p{L})',
    '(?<!\\p{L})(?:[“‘«¿¡€©–—•]|£(?=\\d))',
    '[”»®™…\\xa0](?!\\p{L})|(?<=\\d)°',
  ].join('|'),
  'giu',
)

/** How the commonest characters of UTF-8 read in Windows-1252. */
const MOJIBAKE = /[ÂÃâ][^\0-\x7f]/

/** Whether `text`, decoded from Windows-1252, can hardly have been written in another code page. */
export const looksWestern = (text: string): boolean =>
  !MOJIBAKE.test(text) && !/[^\0-\x7f]/.test(text.replace(PLAUSIBLE, ''))
