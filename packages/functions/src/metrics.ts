import type { JobReport } from '@postern/service/job/report'

export const METRICS_NAMESPACE = 'Postern'

export type Metric = 'Handled' | 'Failed' | 'StuckPurchases' | 'RelayerEth' | 'AnchorLagSeconds'

/** A run's report in CloudWatch's embedded metric format: a log line that becomes metrics, with no API call. */
export function embeddedMetrics(report: JobReport, functionName: string): object {
  const values: Partial<Record<Metric, number>> = {
    Handled: report.handled,
    Failed: report.failed,
    StuckPurchases: report.stuckPurchases,
  }
  if (report.relayerBalance !== undefined) values.RelayerEth = Number(report.relayerBalance) / 1e18
  if (report.anchorLagSeconds !== undefined) values.AnchorLagSeconds = report.anchorLagSeconds
  const Metrics = Object.keys(values).map((Name) => ({ Name }))
  return {
    _aws: {
      Timestamp: Date.now(),
      CloudWatchMetrics: [{ Namespace: METRICS_NAMESPACE, Dimensions: [['FunctionName']], Metrics }],
    },
    FunctionName: functionName,
    ...values,
  }
}
