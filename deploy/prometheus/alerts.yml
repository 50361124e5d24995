# A counter may be above 0 when it is first scraped, which increase() takes for no change. So the
# rules on counters also fire for a series that is new and above 0.
groups:
  - name: safegap-fleets
    rules:
      # The server keeps this lowest margin over every sample, so it misses none between scrapes.
      - alert: SafegapMarginViolated
        expr: min by (fleet) (safegap_fleet_lowest_margin_meters) < 0
        labels: {severity: critical}
        annotations:
          summary: 'Fleet {{ printf "%q" $labels.fleet }} came down to h = {{ printf "%.3g" $value }} m.'
          action: Open the worst vehicle from the fleet dashboard; the reason for its lost guarantee tells the policy, a cut-in or a broken assumption apart.

      - alert: SafegapAssumptionBroken
        expr: |
          sum by (fleet, reason) (
            increase(safegap_unguaranteed_total{reason!~"policy|no_lead|insufficient_margin|unmodelled_delay|proof_voided"}[5m]) > 0
            or safegap_unguaranteed_total{reason!~"policy|no_lead|insufficient_margin|unmodelled_delay|proof_voided"} > 0
               unless safegap_unguaranteed_total offset 5m
          )
        labels: {severity: warning}
        annotations:
          summary: 'Fleet {{ printf "%q" $labels.fleet }} left what its config declares: {{ $labels.reason }}.'
          action: Look the reason up in filter.proto, then declare the real limit in the config or mend the input.

      - alert: SafegapDefaultConfig
        expr: |
          sum by (fleet) (
            increase(safegap_default_config_samples_total[5m]) > 0
            or safegap_default_config_samples_total > 0
               unless safegap_default_config_samples_total offset 5m
          )
        labels: {severity: warning}
        annotations:
          summary: 'Fleet {{ printf "%q" $labels.fleet }} was answered for the default truck, since no config declares anything.'
          action: Configure the fleet, send its config with each tick or give the server --config; with --require-config such vehicles are refused.

      - alert: SafegapStatesRefused
        expr: |
          sum by (fleet, reason) (
            increase(safegap_rejections_total[5m]) > 0
            or safegap_rejections_total > 0 unless safegap_rejections_total offset 5m
          )
        labels: {severity: warning}
        annotations:
          summary: 'States of fleet {{ printf "%q" $labels.fleet }} got no command: {{ $labels.reason }}.'
          action: Read the error in the answers, which names the field or the limit; until then those vehicles have only full braking to apply.

      - alert: SafegapLeadSpeedsRefused
        expr: |
          sum by (fleet, reason) (
            increase(safegap_lead_speed_rejections_total[5m]) > 0
            or safegap_lead_speed_rejections_total > 0 unless safegap_lead_speed_rejections_total offset 5m
          )
        labels: {severity: warning}
        annotations:
          summary: 'Lead speeds of fleet {{ printf "%q" $labels.fleet }} were refused: {{ $labels.reason }}.'
          action: Read the errors in the responses and mend the sender; without a fresh speed the guard assumes that the lead is braking.

  - name: safegap-servers
    rules:
      - alert: SafegapDown
        expr: up{job="safegap"} == 0 or absent(up{job="safegap"})
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: 'Prometheus cannot scrape {{ or $labels.instance "any safegap-server" }}.'
          action: Read the server's log; if it runs, check that --metrics-listen is an address that Prometheus can reach.

      # The other codes are a caller's own doing, or part of its recovery, as ABORTED is.
      - alert: SafegapRequestsFailing
        expr: |
          sum by (instance, code) (
            increase(safegap_requests_total{code=~"RESOURCE_EXHAUSTED|INTERNAL|UNKNOWN|DATA_LOSS"}[5m]) > 0
            or safegap_requests_total{code=~"RESOURCE_EXHAUSTED|INTERNAL|UNKNOWN|DATA_LOSS"} > 0
               unless safegap_requests_total offset 5m
          )
        labels: {severity: warning}
        annotations:
          summary: 'Requests to {{ $labels.instance }} failed with {{ $labels.code }}.'
          action: Read the client's error; for RESOURCE_EXHAUSTED, raise the limit that it names or add a replica.

      # Half of the default control period.
      - alert: SafegapTicksSlow
        expr: |
          histogram_quantile(0.99,
            sum by (instance, le) (rate(safegap_request_duration_seconds_bucket{method=~".*Filter.*"}[5m]))
          ) > 0.05
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: 'One tick in a hundred takes over 50 ms on {{ $labels.instance }}.'
          action: Give the server more CPU, send large fleets as columns, or split them into several fleets.

      - alert: SafegapCheckpointsFailing
        expr: |
          increase(safegap_checkpoint_failures_total[15m]) > 0
          or safegap_checkpoint_failures_total > 0 unless safegap_checkpoint_failures_total offset 15m
        labels: {severity: warning}
        annotations:
          summary: '{{ $labels.instance }} could not write a checkpoint.'
          action: Free space in --state-dir or mend its permissions, before any restart; the log names the file.

      - alert: SafegapJournalFailing
        expr: |
          increase(safegap_journal_failures_total[5m]) > 0
          or safegap_journal_failures_total > 0 unless safegap_journal_failures_total offset 5m
        labels: {severity: critical}
        annotations:
          summary: '{{ $labels.instance }} could not write its journal.'
          action: Free space in --state-dir; until then requests that must be stored are refused.

      - alert: SafegapNearlyFull
        expr: safegap_state_bytes / safegap_state_limit_bytes > 0.9
        labels: {severity: warning}
        annotations:
          summary: 'The fleets of {{ $labels.instance }} hold over 90 % of the memory that they may.'
          action: Delete fleets that have finished, raise --max-state-bytes or add a replica.

      - alert: SafegapReloadFailed
        expr: safegap_last_reload_successful == 0
        labels: {severity: warning}
        annotations:
          summary: '{{ $labels.instance }} refused a new token or TLS file.'
          action: Mend the file that the log names and send SIGHUP again; the old tokens or certificate still hold.

      - alert: SafegapRecordingStopped
        expr: safegap_recording == 0
        labels: {severity: warning}
        annotations:
          summary: '{{ $labels.instance }} has stopped recording.'
          action: Read the cause in the log, move the files out of --record, raise --record-bytes or free disk space, and restart the server; until then it answers but keeps no record.
