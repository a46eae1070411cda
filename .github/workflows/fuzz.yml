name: Fuzz

on:
  schedule:
    - cron: "17 2 * * *"
  workflow_dispatch:
    inputs:
      time:
        description: The time for all targets together
        default: 90m

permissions:
  contents: read

# Each run starts from the corpus that the last one left.
concurrency: fuzz

jobs:
  fuzz:
    runs-on: ubuntu-latest
    timeout-minutes: 300
    steps:
      - uses: actions/checkout@v4
      - run: rustup update stable
      - uses: actions/cache/restore@v4
        with:
          path: fuzz/corpus
          key: fuzz-corpus-${{ github.run_id }}-${{ github.run_attempt }}
          restore-keys: fuzz-corpus-
      - name: Fuzz every target
        env:
          TIME: ${{ inputs.time || '90m' }}
        run: fuzz/run nightly "$TIME"
      # A night with a finding has grown the corpus too.
      - uses: actions/cache/save@v4
        if: ${{ !cancelled() && hashFiles('fuzz/corpus/**') != '' }}
        with:
          path: fuzz/corpus
          key: fuzz-corpus-${{ github.run_id }}-${{ github.run_attempt }}
      - name: Show the summary on the job's page
        if: ${{ !cancelled() && hashFiles('fuzz/artifacts/summary.md') != '' }}
        run: cat fuzz/artifacts/summary.md >> "$GITHUB_STEP_SUMMARY"
      - uses: actions/upload-artifact@v4
        if: ${{ failure() }}
        with:
          name: findings
          path: fuzz/artifacts
          overwrite: true
