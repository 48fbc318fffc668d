# Installs the extension in released Slicer and runs its self-test.
# THIS WORKFLOW HAS NEVER RUN. Expect to adjust it on its first run, above all the Windows and macOS steps.
name: Self-test in Slicer

on:
  workflow_dispatch:
  push:
    branches: [main]

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  self-test:
    runs-on: ${{ matrix.system }}
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        system: [ubuntu-24.04, windows-2022, macos-15-intel]
        slicer: ["5.10.0", "5.12.4"]
    env:
      DOWNLOAD: https://download.slicer.org/download?stability=release&version=${{ matrix.slicer }}
      CHECK: ${{ github.workspace }}/Packaging/check_in_slicer.py
    steps:
      - uses: actions/checkout@v4

      - name: Install Slicer on Linux
        if: runner.os == 'Linux'
        run: |
          sudo apt-get update
          sudo apt-get install -y xvfb libgl1-mesa-dri libglu1-mesa libnss3 libasound2t64 libpulse-mainloop-glib0 \
            libxcb-cursor0 libxcb-icccm4 libxcb-image0 libxcb-keysyms1 libxcb-render-util0 libxcb-shape0 \
            libxcb-xinerama0 libxkbcommon-x11-0
          mkdir "$RUNNER_TEMP/Slicer"
          curl -fsSL "$DOWNLOAD&os=linux" | tar -xz --strip-components=1 -C "$RUNNER_TEMP/Slicer"
          Xvfb :99 -screen 0 1920x1200x24 > /dev/null 2>&1 &
          echo "DISPLAY=:99" >> "$GITHUB_ENV"
          echo "SLICER=$RUNNER_TEMP/Slicer/Slicer" >> "$GITHUB_ENV"

      - name: Install Slicer on Windows
        if: runner.os == 'Windows'
        shell: pwsh
        run: |
          curl.exe -fsSL -o "$env:RUNNER_TEMP\setup.exe" "${env:DOWNLOAD}&os=win"
          Start-Process -Wait "$env:RUNNER_TEMP\setup.exe" -ArgumentList "/S", "/D=$env:RUNNER_TEMP\Slicer"
          "SLICER=$env:RUNNER_TEMP\Slicer\Slicer.exe" >> $env:GITHUB_ENV

      # The runner has no graphics card, and Windows' own software OpenGL is too old for Slicer.
      - name: Add software OpenGL on Windows
        if: runner.os == 'Windows'
        uses: f3d-app/install-mesa-windows-action@v1
        with:
          path: ${{ runner.temp }}\Slicer\bin

      - name: Install Slicer on macOS
        if: runner.os == 'macOS'
        run: |
          curl -fsSL -o "$RUNNER_TEMP/Slicer.dmg" "$DOWNLOAD&os=macosx"
          hdiutil attach -nobrowse -mountpoint "$RUNNER_TEMP/image" "$RUNNER_TEMP/Slicer.dmg" <<< Y > /dev/null
          cp -R "$RUNNER_TEMP/image/Slicer.app" /Applications/
          echo "SLICER=/Applications/Slicer.app/Contents/MacOS/Slicer" >> "$GITHUB_ENV"

      # Away from the checkout: at its first start, Slicer takes any .s4ext file in the working folder for installed.
      - name: Install the extension from its archive
        working-directory: ${{ runner.temp }}
        run: '"$SLICER" --no-splash --python-script "$CHECK" install report.txt'

      - name: Run the self-test
        working-directory: ${{ runner.temp }}
        run: '"$SLICER" --no-splash --python-script "$CHECK" test report.txt'

      - name: Show the report
        if: always()
        working-directory: ${{ runner.temp }}
        run: cat report.txt
