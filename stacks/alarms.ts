import { METRICS_NAMESPACE, type Metric } from '@postern/functions/metrics'
import type { FunctionName } from '@postern/functions/settings'
import { titleOf } from './function.ts'
import type { Configuration } from './settings.ts'

type Alarm = Partial<aws.cloudwatch.MetricAlarmArgs>

/** The alarms, and the topic that they all report to. */
export function createAlarms(
  { alarmEmail, lowBalance, variables }: Configuration,
  functions: Record<FunctionName, sst.aws.Function>,
): aws.sns.Topic {
  const prefix = `${$app.name}-${$app.stage}`
  const topic = new aws.sns.Topic('Alarms', { name: `${prefix}-alarms` })
  if (alarmEmail)
    new aws.sns.TopicSubscription('AlarmEmail', { topic: topic.arn, protocol: 'email', endpoint: alarmEmail })

  /** Unless `args` say otherwise, it rings when five minutes' sum is above 0. */
  const alarm = (name: string, alarmDescription: string, args: Alarm) =>
    new aws.cloudwatch.MetricAlarm(name, {
      name: `${prefix}-${name}`,
      alarmDescription,
      namespace: METRICS_NAMESPACE,
      period: 300,
      evaluationPeriods: 1,
      statistic: 'Sum',
      comparisonOperator: 'GreaterThanThreshold',
      threshold: 0,
      treatMissingData: 'notBreaching',
      alarmActions: [topic.arn],
      okActions: [topic.arn],
      ...args,
    })
  const ofJob = (metricName: Metric) => ({ metricName, dimensions: { FunctionName: functions.job.name } })

  alarm('StuckPurchases', 'Purchases are overdue. Run `postern doctor`.', {
    ...ofJob('StuckPurchases'),
    statistic: 'Minimum',
  })
  alarm('LowRelayerBalance', "The relayer's wallet is low. Send it ETH.", {
    ...ofJob('RelayerEth'),
    statistic: 'Maximum',
    comparisonOperator: 'LessThanThreshold',
    threshold: Number(lowBalance) / 1e18,
    treatMissingData: 'ignore',
  })
  if (variables.POSTERN_REGISTRY)
    alarm(
      'RegistryBehind',
      'Changes have waited 15 minutes to be anchored. Search the log for "what":"anchor".',
      {
        ...ofJob('AnchorLagSeconds'),
        statistic: 'Minimum',
        threshold: 900,
      },
    )
  // Under `sst dev` the job runs only while its developer is there.
  if (!$dev)
    alarm('JobSilent', 'The job has not finished a run for 15 minutes. Read its log.', {
      ...ofJob('Handled'),
      statistic: 'SampleCount',
      comparisonOperator: 'LessThanThreshold',
      threshold: 1,
      evaluationPeriods: 3,
      treatMissingData: 'breaching',
    })

  // A handler answers an outage or a fault and logs it, so Lambda's own count of errors misses those.
  const logged = { name: `${prefix}-LoggedErrors`, namespace: METRICS_NAMESPACE }
  alarm('LoggedErrors', 'Outages or faults keep coming. Search the logs for "level":"error".', {
    metricName: logged.name,
    evaluationPeriods: 2,
  })
  for (const [name, fn] of Object.entries(functions)) {
    new aws.cloudwatch.LogMetricFilter(`${titleOf(name)}LoggedErrors`, {
      logGroupName: fn.nodes.function.loggingConfig.logGroup,
      pattern: '{ $.level = "error" }',
      metricTransformation: { ...logged, value: '1' },
    })
    alarm(`${titleOf(name)}Crashes`, `The ${name} function crashed or ran out of time. Read its log.`, {
      namespace: 'AWS/Lambda',
      metricName: 'Errors',
      dimensions: { FunctionName: fn.name },
    })
    alarm(
      `${titleOf(name)}Throttles`,
      `Lambda turned calls of the ${name} function away. Raise its concurrency.`,
      {
        namespace: 'AWS/Lambda',
        metricName: 'Throttles',
        dimensions: { FunctionName: fn.name },
      },
    )
  }
  return topic
}
