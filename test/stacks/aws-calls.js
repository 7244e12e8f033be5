import { createServer, request as forward } from 'node:http'
import { buffer } from 'node:stream/consumers'
import { listen } from '@postern/local/loopback'
import { arnOf } from './imitation.js'

/** What IAM is asked for a DynamoDB request. */
function dynamodbNeeds({ headers }, body) {
  const { TableName, IndexName, RequestItems } = JSON.parse(body)
  const action = `dynamodb:${headers['x-amz-target'].split('.')[1]}`
  const names = TableName ? [TableName + (IndexName ? `/index/${IndexName}` : '')] : Object.keys(RequestItems)
  return names.map((name) => ({ action, resource: arnOf('dynamodb', name) }))
}

/** By method and sub-resource. Every step of a multipart upload but its listing and its abort counts as PutObject. */
const OBJECT_ACTIONS = {
  GET: 'GetObject',
  HEAD: 'GetObject',
  PUT: 'PutObject',
  'POST uploads': 'PutObject',
  'PUT uploadId': 'PutObject',
  'POST uploadId': 'PutObject',
  'GET uploadId': 'ListMultipartUploadParts',
  DELETE: 'DeleteObject',
  'DELETE uploadId': 'AbortMultipartUpload',
}

/** What IAM is asked for an S3 request. One that is not known here needs an action that no policy has. */
function s3Needs({ method, url }, _body, status) {
  const { pathname, searchParams } = new URL(url, 'http://s3.invalid')
  const [, bucket, key] = /^\/([^/]*)\/?(.*)$/.exec(decodeURIComponent(pathname))
  const parts = [...searchParams.keys()].filter((name) => !/^(?:x-|response-|partNumber$)/i.test(name))
  const form = [method, ...parts].join(' ')
  const list = { action: 's3:ListBucket', resource: arnOf('s3', bucket) }
  if (!key && form === 'HEAD') return [list]
  const action = (key && OBJECT_ACTIONS[form]) || `Unknown(${form})`
  const own = { action: `s3:${action}`, resource: arnOf('s3', `${bucket}/${key}`) }
  // Only a caller who may list the bucket is told that a key is missing.
  return action === 'GetObject' && status === 404 ? [own, list] : [own]
}

/**
 * Stands between one function and the local DynamoDB and S3, and notes in `calls` what IAM would be asked. A URL
 * that the function presigns leads here too, as it should: it is used with the function's rights.
 * While `refuses(call)` is true of a DynamoDB call, that call fails.
 */
export async function watchAwsCalls({ POSTERN_DYNAMODB_ENDPOINT, POSTERN_S3_ENDPOINT }) {
  const watch = { calls: [], refuses: () => false }
  const proxy = (target, needsOf) =>
    listen(
      createServer(async (request, response) => {
        const { method, url: path, headers } = request
        const body = await buffer(request)
        if (needsOf(request, body).some(watch.refuses)) return response.writeHead(400).end('{}')
        const onward = forward(target, { method, path, headers }, (answer) => {
          watch.calls.push(...needsOf(request, body, answer.statusCode))
          answer.pipe(response.writeHead(answer.statusCode, answer.headers))
        })
        onward.on('error', () => response.destroy()).end(body)
      }),
    )
  const dynamodb = await proxy(POSTERN_DYNAMODB_ENDPOINT, dynamodbNeeds)
  const s3 = await proxy(POSTERN_S3_ENDPOINT, s3Needs)
  return Object.assign(watch, {
    endpoints: { POSTERN_DYNAMODB_ENDPOINT: dynamodb.url, POSTERN_S3_ENDPOINT: s3.url },
    stop: () => Promise.all([dynamodb.stop(), s3.stop()]),
  })
}
