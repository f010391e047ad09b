# This workflow has not run yet. It was written without access to GitHub's runners, a simulator or an emulator.
name: Devices

on:
  push:
    branches: [main]
  workflow_dispatch:

permissions:
  contents: read

defaults:
  run:
    # Naming the shell turns on pipefail, so that a failed selftest fails its step.
    shell: bash

jobs:
  ios:
    name: Selftest on an iOS simulator
    runs-on: macos-26
    timeout-minutes: 40
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-node@v7
        with:
          node-version: 22
      - run: npm ci
      - run: brew install meta/fb/idb-companion
      - run: node dist/handset.cjs selftest --platform ios --timeout 15m --record selftest-ios.json | tee -a "$GITHUB_STEP_SUMMARY"
      - if: always()
        uses: actions/upload-artifact@v4
        with:
          name: selftest-ios
          path: selftest-ios.json
      - if: failure()
        run: node dist/handset.cjs daemon logs

  android:
    name: Selftest on an Android emulator
    runs-on: ubuntu-24.04
    timeout-minutes: 40
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-node@v7
        with:
          node-version: 22
      - run: npm ci
      - name: Free the 7.4 GB that the emulator's data partition needs
        run: sudo rm -rf /usr/share/dotnet /usr/local/.ghcup "$ANDROID_HOME/ndk"
      - name: Let the emulator use KVM
        run: sudo chmod a+rw /dev/kvm
      - uses: reactivecircus/android-emulator-runner@v2
        with:
          api-level: 34
          arch: x86_64
          target: google_apis
          script: node dist/handset.cjs selftest --platform android --record selftest-android.json > selftest.md
      - if: always()
        run: tee -a "$GITHUB_STEP_SUMMARY" < selftest.md
      - if: always()
        uses: actions/upload-artifact@v4
        with:
          name: selftest-android
          path: selftest-android.json
      - if: failure()
        run: node dist/handset.cjs daemon logs
