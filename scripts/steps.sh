# shellcheck shell=bash
# Runs checks one after another. A failure does not hide the results of the rest.

results=()
failed=0

# step TITLE COMMAND...
step() {
  local title=$1 started=$SECONDS verdict=passed
  shift
  printf '\n== %s\n' "$title"
  "$@" || { verdict=FAILED failed=1; }
  results+=("$(printf '%-7s %s (%d s)' "$verdict" "$title" $((SECONDS - started)))")
}

finish() {
  printf '\n== Results\n'
  printf '%s\n' "${results[@]}"
  exit "$failed"
}
