# Cases for `promtool test rules`. Each series has one value a minute.
rule_files: [../../deploy/prometheus/alerts.yml]

tests:
  - name: h below 0 fires at once, on any replica, and h = 0 does not
    interval: 1m
    input_series:
      - series: 'safegap_fleet_lowest_margin_meters{fleet="a", instance="x"}'
        values: 3 0 -1.25 2
      - series: 'safegap_fleet_lowest_margin_meters{fleet="a", instance="y"}'
        values: 9 9 9 9
      - series: 'safegap_fleet_lowest_margin_meters{instance="x"}'
        values: _ _ _ _ -0.001
    alert_rule_test:
      - {eval_time: 1m, alertname: SafegapMarginViolated}
      - eval_time: 2m
        alertname: SafegapMarginViolated
        exp_alerts:
          - exp_labels: {severity: critical, fleet: a}
            exp_annotations:
              summary: 'Fleet "a" came down to h = -1.25 m.'
              action: &MarginViolated Open the worst vehicle from the fleet dashboard; the reason for its lost guarantee tells the policy, a cut-in or a broken assumption apart.
      - {eval_time: 3m, alertname: SafegapMarginViolated}
      - eval_time: 4m
        alertname: SafegapMarginViolated
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: 'Fleet "" came down to h = -0.001 m.'
              action: *MarginViolated

  - name: a broken assumption fires for five minutes, and an ordinary reason never
    interval: 1m
    input_series:
      - series: 'safegap_unguaranteed_total{fleet="a", reason="grade"}'
        values: 4x20
      - series: 'safegap_unguaranteed_total{fleet="b", reason="lead_braking"}'
        values: 0x10 1x10
      - series: 'safegap_unguaranteed_total{fleet="a", reason="policy"}'
        values: 0+9x20
      - series: 'safegap_unguaranteed_total{fleet="a", reason="no_lead"}'
        values: 0+9x20
      - series: 'safegap_unguaranteed_total{fleet="a", reason="insufficient_margin"}'
        values: 0+9x20
      - series: 'safegap_unguaranteed_total{fleet="a", reason="unmodelled_delay"}'
        values: 0+9x20
      - series: 'safegap_unguaranteed_total{fleet="a", reason="proof_voided"}'
        values: 0+9x20
      - series: 'safegap_unguaranteed_total{fleet="c", reason="command_overflow"}'
        values: 0x10 1x10
    alert_rule_test:
      - eval_time: 0m
        alertname: SafegapAssumptionBroken
        exp_alerts:
          - exp_labels: {severity: warning, fleet: a, reason: grade}
            exp_annotations:
              summary: 'Fleet "a" left what its config declares: grade.'
              action: &AssumptionBroken Look the reason up in filter.proto, then declare the real limit in the config or mend the input.
      - {eval_time: 7m, alertname: SafegapAssumptionBroken}
      - eval_time: 11m
        alertname: SafegapAssumptionBroken
        exp_alerts:
          - exp_labels: {severity: warning, fleet: b, reason: lead_braking}
            exp_annotations:
              summary: 'Fleet "b" left what its config declares: lead_braking.'
              action: *AssumptionBroken
          - exp_labels: {severity: warning, fleet: c, reason: command_overflow}
            exp_annotations:
              summary: 'Fleet "c" left what its config declares: command_overflow.'
              action: *AssumptionBroken
      - {eval_time: 20m, alertname: SafegapAssumptionBroken}

  - name: refused states fire, whether before the first scrape or after
    interval: 1m
    input_series:
      - series: 'safegap_rejections_total{fleet="a", reason="missing"}'
        values: 4x20
      - series: 'safegap_rejections_total{fleet="b", reason="back_in_time"}'
        values: 0x10 1x10
    alert_rule_test:
      - eval_time: 0m
        alertname: SafegapStatesRefused
        exp_alerts:
          - exp_labels: {severity: warning, fleet: a, reason: missing}
            exp_annotations:
              summary: 'States of fleet "a" got no command: missing.'
              action: &StatesRefused Read the error in the answers, which names the field or the limit; until then those vehicles have only full braking to apply.
      - {eval_time: 7m, alertname: SafegapStatesRefused}
      - eval_time: 11m
        alertname: SafegapStatesRefused
        exp_alerts:
          - exp_labels: {severity: warning, fleet: b, reason: back_in_time}
            exp_annotations:
              summary: 'States of fleet "b" got no command: back_in_time.'
              action: *StatesRefused
      - {eval_time: 20m, alertname: SafegapStatesRefused}

  - name: so do refused lead speeds
    interval: 1m
    input_series:
      - series: 'safegap_lead_speed_rejections_total{fleet="a", reason="not_finite"}'
        values: 4x20
      - series: 'safegap_lead_speed_rejections_total{fleet="b", reason="out_of_range"}'
        values: 0x10 1x10
    alert_rule_test:
      - eval_time: 0m
        alertname: SafegapLeadSpeedsRefused
        exp_alerts:
          - exp_labels: {severity: warning, fleet: a, reason: not_finite}
            exp_annotations:
              summary: 'Lead speeds of fleet "a" were refused: not_finite.'
              action: &LeadSpeedsRefused Read the errors in the responses and mend the sender; without a fresh speed the guard assumes that the lead is braking.
      - {eval_time: 7m, alertname: SafegapLeadSpeedsRefused}
      - eval_time: 11m
        alertname: SafegapLeadSpeedsRefused
        exp_alerts:
          - exp_labels: {severity: warning, fleet: b, reason: out_of_range}
            exp_annotations:
              summary: 'Lead speeds of fleet "b" were refused: out_of_range.'
              action: *LeadSpeedsRefused
      - {eval_time: 20m, alertname: SafegapLeadSpeedsRefused}

  - name: a server that is down or is no target fires, and one missed scrape does not
    interval: 1m
    input_series:
      - series: 'up{job="safegap", instance="x"}'
        values: 1 0 1 0 0 stale
      - series: 'up{job="other", instance="y"}'
        values: 0x9
    alert_rule_test:
      - {eval_time: 1m, alertname: SafegapDown}
      - eval_time: 4m
        alertname: SafegapDown
        exp_alerts:
          - exp_labels: {severity: critical, job: safegap, instance: x}
            exp_annotations:
              summary: 'Prometheus cannot scrape x.'
              action: &Down Read the server's log; if it runs, check that --metrics-listen is an address that Prometheus can reach.
      - eval_time: 6m
        alertname: SafegapDown
        exp_alerts:
          - exp_labels: {severity: critical, job: safegap}
            exp_annotations:
              summary: 'Prometheus cannot scrape any safegap-server.'
              action: *Down

  - name: a limit or a fault fires, and a client's recovery does not
    interval: 1m
    input_series:
      - series: 'safegap_requests_total{instance="x", code="RESOURCE_EXHAUSTED"}'
        values: 4x20
      - series: 'safegap_requests_total{instance="y", code="DATA_LOSS"}'
        values: 0x10 1x10
      - series: 'safegap_requests_total{instance="x", code="OK"}'
        values: 0+9x20
      - series: 'safegap_requests_total{instance="x", code="ABORTED"}'
        values: 0+9x20
      - series: 'safegap_requests_total{instance="x", code="NOT_FOUND"}'
        values: 0+9x20
    alert_rule_test:
      - eval_time: 0m
        alertname: SafegapRequestsFailing
        exp_alerts:
          - exp_labels: {severity: warning, instance: x, code: RESOURCE_EXHAUSTED}
            exp_annotations:
              summary: 'Requests to x failed with RESOURCE_EXHAUSTED.'
              action: &RequestsFailing Read the client's error; for RESOURCE_EXHAUSTED, raise the limit that it names or add a replica.
      - {eval_time: 7m, alertname: SafegapRequestsFailing}
      - eval_time: 11m
        alertname: SafegapRequestsFailing
        exp_alerts:
          - exp_labels: {severity: warning, instance: y, code: DATA_LOSS}
            exp_annotations:
              summary: 'Requests to y failed with DATA_LOSS.'
              action: *RequestsFailing
      - {eval_time: 20m, alertname: SafegapRequestsFailing}

  - name: slow ticks fire once they last, and a slow export does not
    interval: 1m
    input_series:
      - series: 'safegap_request_duration_seconds_bucket{instance="x", method="StreamFilter", le="0.05"}'
        values: 0+980x10
      - series: 'safegap_request_duration_seconds_bucket{instance="x", method="StreamFilter", le="0.1"}'
        values: 0+1000x10
      - series: 'safegap_request_duration_seconds_bucket{instance="x", method="StreamFilter", le="+Inf"}'
        values: 0+1000x10
      - series: 'safegap_request_duration_seconds_bucket{instance="y", method="StreamFilter", le="0.05"}'
        values: 0+995x10
      - series: 'safegap_request_duration_seconds_bucket{instance="y", method="StreamFilter", le="0.1"}'
        values: 0+1000x10
      - series: 'safegap_request_duration_seconds_bucket{instance="y", method="StreamFilter", le="+Inf"}'
        values: 0+1000x10
      - series: 'safegap_request_duration_seconds_bucket{instance="y", method="ExportFleet", le="0.05"}'
        values: 0+0x10
      - series: 'safegap_request_duration_seconds_bucket{instance="y", method="ExportFleet", le="0.1"}'
        values: 0+1000x10
      - series: 'safegap_request_duration_seconds_bucket{instance="y", method="ExportFleet", le="+Inf"}'
        values: 0+1000x10
    alert_rule_test:
      - {eval_time: 4m, alertname: SafegapTicksSlow}
      - eval_time: 10m
        alertname: SafegapTicksSlow
        exp_alerts:
          - exp_labels: {severity: warning, instance: x}
            exp_annotations:
              summary: 'One tick in a hundred takes over 50 ms on x.'
              action: Give the server more CPU, send large fleets as columns, or split them into several fleets.

  - name: a checkpoint that fails fires for fifteen minutes
    interval: 1m
    input_series:
      - series: 'safegap_checkpoint_failures_total{instance="x"}'
        values: 4x60
      - series: 'safegap_checkpoint_failures_total{instance="y"}'
        values: 0x30 1x30
    alert_rule_test:
      - eval_time: 0m
        alertname: SafegapCheckpointsFailing
        exp_alerts:
          - exp_labels: {severity: warning, instance: x}
            exp_annotations:
              summary: 'x could not write a checkpoint.'
              action: &CheckpointsFailing Free space in --state-dir or mend its permissions, before any restart; the log names the file.
      - {eval_time: 17m, alertname: SafegapCheckpointsFailing}
      - eval_time: 31m
        alertname: SafegapCheckpointsFailing
        exp_alerts:
          - exp_labels: {severity: warning, instance: y}
            exp_annotations:
              summary: 'y could not write a checkpoint.'
              action: *CheckpointsFailing
      - {eval_time: 60m, alertname: SafegapCheckpointsFailing}

  - name: answers for the default truck fire for five minutes
    interval: 1m
    input_series:
      - series: 'safegap_default_config_samples_total{fleet="a"}'
        values: 0x10 1x10
    alert_rule_test:
      - {eval_time: 9m, alertname: SafegapDefaultConfig}
      - eval_time: 12m
        alertname: SafegapDefaultConfig
        exp_alerts:
          - exp_labels: {severity: warning, fleet: a}
            exp_annotations:
              summary: 'Fleet "a" was answered for the default truck, since no config declares anything.'
              action: Configure the fleet, send its config with each tick or give the server --config; with --require-config such vehicles are refused.
      - {eval_time: 20m, alertname: SafegapDefaultConfig}

  - name: a journal that fails fires for five minutes
    interval: 1m
    input_series:
      - series: 'safegap_journal_failures_total{instance="x"}'
        values: 0x10 1x10
    alert_rule_test:
      - {eval_time: 9m, alertname: SafegapJournalFailing}
      - eval_time: 12m
        alertname: SafegapJournalFailing
        exp_alerts:
          - exp_labels: {severity: critical, instance: x}
            exp_annotations:
              summary: 'x could not write its journal.'
              action: Free space in --state-dir; until then requests that must be stored are refused.
      - {eval_time: 20m, alertname: SafegapJournalFailing}

  - name: a server fires above nine tenths of its limit in bytes
    interval: 1m
    input_series:
      - series: 'safegap_state_bytes{instance="x"}'
        values: 90x10 91x10
      - series: 'safegap_state_limit_bytes{instance="x"}'
        values: 100x20
    alert_rule_test:
      - {eval_time: 9m, alertname: SafegapNearlyFull}
      - eval_time: 12m
        alertname: SafegapNearlyFull
        exp_alerts:
          - exp_labels: {severity: warning, instance: x}
            exp_annotations:
              summary: 'The fleets of x hold over 90 % of the memory that they may.'
              action: Delete fleets that have finished, raise --max-state-bytes or add a replica.

  - name: a failed reload fires until one succeeds
    interval: 1m
    input_series:
      - series: 'safegap_last_reload_successful{instance="x"}'
        values: 1x10 0x4 1x5
    alert_rule_test:
      - {eval_time: 9m, alertname: SafegapReloadFailed}
      - eval_time: 12m
        alertname: SafegapReloadFailed
        exp_alerts:
          - exp_labels: {severity: warning, instance: x}
            exp_annotations:
              summary: 'x refused a new token or TLS file.'
              action: Mend the file that the log names and send SIGHUP again; the old tokens or certificate still hold.
      - {eval_time: 20m, alertname: SafegapReloadFailed}

  - name: a recording that has stopped fires until it goes on, or is turned off
    interval: 1m
    input_series:
      - series: 'safegap_recording{instance="x"}'
        values: 1x10 0x4 1x5
      - series: 'safegap_recording{instance="y"}'
        values: 0x3 stale
    alert_rule_test:
      - eval_time: 0m
        alertname: SafegapRecordingStopped
        exp_alerts:
          - exp_labels: {severity: warning, instance: y}
            exp_annotations:
              summary: 'y has stopped recording.'
              action: &RecordingStopped Read the cause in the log, move the files out of --record, raise --record-bytes or free disk space, and restart the server; until then it answers but keeps no record.
      - {eval_time: 5m, alertname: SafegapRecordingStopped}
      - eval_time: 12m
        alertname: SafegapRecordingStopped
        exp_alerts:
          - exp_labels: {severity: warning, instance: x}
            exp_annotations:
              summary: 'x has stopped recording.'
              action: *RecordingStopped
      - {eval_time: 20m, alertname: SafegapRecordingStopped}
