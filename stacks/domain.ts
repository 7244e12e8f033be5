import { createFirewall } from './firewall.ts'
import type { Configuration } from './settings.ts'

// AWS's managed policies, whose ids are the same in every account.
const CACHING_DISABLED = '4135ea2d-6df8-44a3-9df3-4b5a84be39ad'
const ALL_VIEWER_EXCEPT_HOST_HEADER = 'b689b0a8-53d0-40ab-baf2-68738e2966ac'

/**
 * Puts `api` at `domain`, through a CloudFront distribution that caches and logs nothing. Without a certificate,
 * one is made and the name is set in Route 53.
 */
export function serveAt(
  domain: string,
  { certificate: cert, requestsPerAddress }: Configuration,
  api: sst.aws.Function,
) {
  const cdn = new sst.aws.Cdn('Domain', {
    domain: cert ? { name: domain, cert, dns: false } : domain,
    ...(requestsPerAddress && { webAclArn: createFirewall(requestsPerAddress).arn }),
    origins: [
      {
        originId: 'api',
        domainName: api.url.apply((url) => new URL(url).host),
        // A Function URL answers only to its own name, so the public one travels beside it.
        customHeaders: [{ name: 'x-forwarded-host', value: domain }],
        customOriginConfig: {
          httpPort: 80,
          httpsPort: 443,
          originProtocolPolicy: 'https-only',
          originSslProtocols: ['TLSv1.2'],
          originReadTimeout: 60,
        },
      },
    ],
    defaultCacheBehavior: {
      targetOriginId: 'api',
      viewerProtocolPolicy: 'https-only',
      // CloudFront passes POST on only as one of these seven.
      allowedMethods: ['GET', 'HEAD', 'OPTIONS', 'POST', 'PUT', 'PATCH', 'DELETE'],
      cachedMethods: ['GET', 'HEAD'],
      cachePolicyId: CACHING_DISABLED,
      originRequestPolicyId: ALL_VIEWER_EXCEPT_HOST_HEADER,
    },
  })
  return { url: `https://${domain}`, dnsTarget: cdn.nodes.distribution.domainName }
}
