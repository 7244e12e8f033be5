const ACCOUNT = '111122223333'
const REGION = 'us-east-1'

/** The ARN that AWS gives to what `service` knows as `name`. */
export const arnOf = (service, name) =>
  service === 's3'
    ? `arn:aws:s3:::${name}`
    : `arn:aws:${service}:${REGION}:${ACCOUNT}:${service === 'dynamodb' ? 'table/' : ''}${name}`

/** What AWS adds to the inputs of a resource. */
const decided = {
  'aws:lambda/functionUrl:FunctionUrl': (name) => ({ functionUrl: `https://${name.toLowerCase()}.invalid/` }),
  'aws:cloudfront/distribution:Distribution': () => ({
    domainName: 'cloudfront.invalid',
    hostedZoneId: 'CDN',
  }),
  'aws:acm/certificate:Certificate': (_, { domainName }) => ({
    domainValidationOptions: [
      {
        resourceRecordName: `_proof.${domainName}`,
        resourceRecordType: 'CNAME',
        resourceRecordValue: 'proof',
      },
    ],
  }),
  'pulumi-nodejs:dynamic:Resource': () => ({ zoneId: 'ZONE', isDone: true }),
  'random:index/randomBytes:RandomBytes': () => ({ base64: Buffer.alloc(32, 'key').toString('base64') }),
}

const lookups = {
  'aws:iam/getPolicyDocument:getPolicyDocument': (inputs) => ({ ...inputs, json: JSON.stringify(inputs) }),
  'aws:index/getRegion:getRegion': () => ({ name: REGION, region: REGION }),
  'aws:index/getPartition:getPartition': () => ({ partition: 'aws' }),
  'aws:index/getCallerIdentity:getCallerIdentity': () => ({ accountId: ACCOUNT }),
}

/** Pulumi mocks that note each resource in `resources`. `outputs` overrides what they decide. */
export const imitateAws = (resources, outputs) => ({
  newResource({ type, name, inputs, id }) {
    const state = { name: id || name, ...inputs, ...decided[type]?.(name, inputs), ...outputs[name] }
    const service = type.split(/[:/]/)[1]
    const arn = arnOf(service, service === 's3' ? state.bucket : state.name)
    if (type.startsWith('aws:')) resources.push({ type, name, inputs, arn })
    return { id: id || name, state: { ...state, arn } }
  },
  call: ({ token, inputs }) => lookups[token](inputs),
})
