import { PosternError } from '@postern/capabilities/errors'

export const notAdmitted = (publisher: string): PosternError =>
  new PosternError('NotAdmitted', `${publisher} may not publish here. Ask the operator to admit this DID.`)
