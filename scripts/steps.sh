# shellcheck shell=bash
# Runs checks one after another. A failure does not hide the results of the rest.

results=()
omissions=()
failed=0

# step TITLE COMMAND...
step() {
  local title=$1 started=$SECONDS verdict=passed
  shift
  printf '\n== %s\n' "$title"
  "$@" || { verdict=FAILED failed=1; }
  results+=("$(printf '%-7s %s (%d s)' "$verdict" "$title" $((SECONDS - started)))")
}

# leave_out REMEDY TEST...: the run ends by naming these. With LANYARD_ALL_TESTS set, it ends here instead.
leave_out() {
  local remedy=$1
  shift
  if [[ ${LANYARD_ALL_TESTS:-} ]]; then
    printf '%s\n' "LANYARD_ALL_TESTS is set, and these cannot run:" "${@/#/  }" "$remedy" >&2
    exit 1
  fi
  omissions+=("${@/#/  }" "$remedy")
}

finish() {
  printf '\n== Results\n'
  printf '%s\n' "${results[@]}"
  if ((${#omissions[@]})); then printf '%s\n' '' '== Left out' "${omissions[@]}"; fi
  exit "$failed"
}
