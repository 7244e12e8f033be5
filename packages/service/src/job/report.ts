/** What one run of the scheduled job did and found. Alarms are set on these figures. */
export interface JobReport {
  /** Purchases, manifests and uploads that it carried on or cleared away. */
  handled: number
  /** Pieces of work that met an outage or a fault. The next run takes them again. */
  failed: number
  /** Purchases that are still unfinished well after they should have been. */
  stuckPurchases: number
  /** How long the oldest change has waited to be anchored. Absent if there is no Registry. */
  anchorLagSeconds?: number
  /** In wei; absent if the chain did not answer. */
  relayerBalance?: bigint
}
