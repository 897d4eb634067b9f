# A program's man page and completions have every flag that its `--help` lists.
shopt -s extglob
for program in s1as s1ld s1cc s1dis s1ls s1run; do
  $program --help | grep -oE '^ {2,6}(-[A-Za-z], )?--?[A-Za-z][-A-Za-z0-9_]*' | sed 's/.* //' > flags
  grep -qx -- --generate flags
  $program --generate man | sed 's/\\-/-/g' > page
  $program --generate zsh > zsh
  $program --generate fish > fish
  source <($program --generate bash)
  _$program $program - $program
  while read -r flag; do
    grep -qF -- "$flag" page
    [[ " ${COMPREPLY[*]} " == *" $flag "* ]]
    grep -qF -- "'*$flag" zsh
    grep -qE -- " -[slo] ${flag##*(-)} " fish
  done < flags
  refuses tcsh $program --generate tcsh
done

_s1run s1run 65c -t
[ "${COMPREPLY[*]}" = 65c02 ]
_s1ld s1ld ih --oformat
[ "${COMPREPLY[*]}" = ihex ]
