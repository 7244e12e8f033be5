const WINDOW_SECONDS = 60

/** A sample holds the caller's address and URL, and so would join a payment to a fetch. */
const unrecorded = (metricName: string) => ({
  metricName,
  cloudwatchMetricsEnabled: true,
  sampledRequestsEnabled: false,
})

/** A WAF rule for CloudFront that turns away a network address past `limit` requests a minute, as the service would. */
export function createFirewall(limit: number) {
  const error = {
    name: 'RateLimited',
    message: `This network address is past the limit of ${limit} requests a minute. Try again in a minute.`,
    limit,
    retryAfter: WINDOW_SECONDS,
  }
  return new aws.wafv2.WebAcl('Firewall', {
    scope: 'CLOUDFRONT',
    // CloudFront takes its rules from this region alone.
    region: 'us-east-1',
    defaultAction: { allow: {} },
    visibilityConfig: unrecorded('requests'),
    customResponseBodies: [
      { key: 'limited', contentType: 'APPLICATION_JSON', content: JSON.stringify({ error }) },
    ],
    rules: [
      {
        name: 'rate',
        priority: 0,
        statement: {
          rateBasedStatement: { aggregateKeyType: 'IP', limit, evaluationWindowSec: WINDOW_SECONDS },
        },
        action: {
          block: {
            customResponse: {
              responseCode: 429,
              customResponseBodyKey: 'limited',
              responseHeaders: [
                { name: 'retry-after', value: String(WINDOW_SECONDS) },
                { name: 'access-control-allow-origin', value: '*' },
                { name: 'access-control-expose-headers', value: 'retry-after' },
              ],
            },
          },
        },
        visibilityConfig: unrecorded('rate'),
      },
    ],
  })
}
