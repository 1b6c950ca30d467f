name: nightly

on:
  schedule:
    - cron: "17 2 * * *"
  workflow_dispatch:
    inputs:
      accept:
        description: Make this run the baseline
        type: boolean
        default: false

concurrency:
  group: nightly
  cancel-in-progress: false

permissions: {}

jobs:
  sweep:
    runs-on: ubuntu-latest
    timeout-minutes: 200
    permissions:
      contents: write # to push the history
    env:
      BRANCH: nightly-history
    outputs:
      page: ${{ steps.page.outcome }}
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: true # to push the history
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: pip install --editable . # editable, so that each run knows its commit

      # A branch, because caches and artifacts expire, and a lost baseline would hide a regression.
      - name: Fetch the history
        id: fetch
        run: |
          found=$(git ls-remote --heads origin "refs/heads/$BRANCH")
          if [ -n "$found" ]; then
            git fetch --depth 1 origin "refs/heads/$BRANCH"
            git worktree add -b "$BRANCH" history FETCH_HEAD
          else
            git worktree add --detach history
            git -C history switch --orphan "$BRANCH"
          fi

      - name: Run the sweep
        timeout-minutes: 180 # before the job's limit, so that finished studies are still saved
        env:
          ACCEPT: ${{ inputs.accept && '--accept' || '' }}
        run: ftlverify nightly --history history ${ACCEPT:+"$ACCEPT"}

      - name: Save the history
        if: always() && steps.fetch.outcome == 'success'
        working-directory: history
        run: |
          git add --all -- . ':!*.html' ':!*.svg' ':!*.xml' ':!*.md' ':!*.ftlverify-*'
          if ! git diff --cached --quiet; then
            git -c user.name=nightly -c user.email=nightly@users.noreply.github.com \
              commit --quiet --message "Record the sweep of $GITHUB_SHA"
            git push origin "$BRANCH"
          fi

      - name: Show the summary
        if: always() && hashFiles('history/summary.md') != ''
        run: cat history/summary.md >> "$GITHUB_STEP_SUMMARY"
      - uses: actions/upload-artifact@v6
        if: always() && hashFiles('history/junit.xml') != ''
        with:
          name: junit
          path: history/junit.xml
      - uses: actions/upload-pages-artifact@v5
        id: page
        if: always() && hashFiles('history/index.html') != ''
        with:
          path: history

  publish:
    needs: sweep
    if: always() && needs.sweep.outputs.page == 'success' # a failing night is published too
    runs-on: ubuntu-latest
    timeout-minutes: 15
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deploy.outputs.page_url }}
    steps:
      - uses: actions/deploy-pages@v5
        id: deploy
