import { lines, type Script, sh } from "../formats/shell.js";

// These scripts run as the user of the manager concerned. The journal's undo uses them too, so they need nothing else of ours.

/**
 * Stops and removes the pods of a `.kube`. Its own `podman kube down` goes by the YAML as it is now, and so misses a pod
 * that has been renamed or taken out since the start. systemd then kills that pod's monitors, and leaves the pod broken.
 */
export function removePods(unit: string | Script): Script {
  return sh`pods=$(podman ps --all --filter label=PODMAN_SYSTEMD_UNIT=${unit} --format '{{.Pod}}' | sort -u)
    [ -z "$pods" ] || podman pod rm --force --ignore $pods > /dev/null 2>&1 || podman pod rm --force --ignore $pods > /dev/null`;
}

/**
 * With these functions a unit starts on the images that the host has, whatever its `Pull=` says. `$scope` is `--system`
 * or `--user`. `hold_images UNIT...` gives drop-ins in /run to the units, and to the image and build units that they
 * need, which keep them from pulling and building. `release_images` takes all of those away.
 */
export const holdImageFunctions: Script = sh`
  runtime=/run/systemd/system; [ "$scope" = --system ] || runtime=$XDG_RUNTIME_DIR/systemd/user
  held=$runtime/.tsdeploy-held
  override() {
    (umask 022; mkdir -p "$runtime/$1.d"; printf '[Service]\nExecStart=\nExecStart=%s\n%s\n' "$2" "$3" > "$runtime/$1.d/zz-tsdeploy-held.conf")
    overridden=yes
  }
  hold_unit() {
    file=$(systemctl "$scope" show --value --property=FragmentPath -- "$1")
    case $file in */systemd/generator/*) start=$(sed -n 's/^ExecStart=//p' "$file") ;; *) return 0 ;; esac
    case $(systemctl "$scope" show --value --property=SourcePath -- "$1")/$2 in
      *.image/* | *.build/*) override "$1" /bin/true '' ;;
      *.container/own)
        case $start in *--pull[\ =]always* | *--pull[\ =]newer*)
          override "$1" "$(printf %s "$start" | sed -E 's/--pull[ =](always|newer)/--pull=never/')" '' ;;
        esac ;;
      *.kube/own)
        yaml=\${start##* }
        [ -f "$yaml" ] || return 0
        (umask 077; mkdir -p "$held"
          sed -E 's/(imagePullPolicy["]?: *["'\'']?)([Aa]lways|[Nn]ewer)/\1IfNotPresent/' "$yaml" > "$held/$1.yaml"
          sed -nE 's|.*image["]?: *["'\'']?([^/" ]+)/.*|\1|p' "$yaml" | sort -u |
            while read -r registry; do printf '[[registry]]\nlocation="%s"\nblocked=true\n' "$registry"; done > "$held/$1.conf")
        override "$1" "\${start% *} $held/$1.yaml" "Environment=CONTAINERS_REGISTRIES_CONF=$held/$1.conf" ;;
    esac
  }
  hold_images() {
    overridden=
    for own; do
      hold_unit "$own" own
      for needed in $(systemctl "$scope" show --value --property=Requires -- "$own"); do
        case $needed in *.service) hold_unit "$needed" needed ;; esac
      done
    done
    [ -z "$overridden" ] || systemctl "$scope" daemon-reload
  }
  release_images() {
    set -- "$runtime"/*.d/zz-tsdeploy-held.conf
    [ -e "$1" ] || return 0
    rm -rf -- "$@" "$held"
    for file; do rmdir --ignore-fail-on-non-empty -- "\${file%/*}"; done
    systemctl "$scope" daemon-reload
  }`;

/**
 * `is_unused FOLDER CREATED STARTED` succeeds if a volume's folder has no files, or only those that Podman copied from the
 * image of a container that was made and last started at those times. The copies keep the image's modification times,
 * but so does a restored backup. Only the time of its status change tells that apart, which is after the first start.
 */
export const isUnusedFunction: Script = sh`is_unused() {
    [ -e "$1" ] || return 0
    copied=$3
    [ "\${3%.*}" -ge "\${2%.*}" ] || copied=$2
    [ "\${copied%.*}" -le $((\${2%.*} + 60)) ] || copied=$((\${2%.*} + 60))
    file=$(find "$1" ! -type d ! -type s -print -quit) || return 1
    newer=$(find "$1" -mindepth 1 \( -newermt "@$2" -o -newerct "@$copied" \) -print -quit) || return 1
    [ -z "$file" ] || [ -z "$newer" ]
  }`;

const MOUNTS = `{{$c := .}}{{range .Mounts}}{{if and (eq .Type "volume") (eq (len .Name) 64)}}{{.Name}} {{$c.Name}}
{{printf "%d.%09d %d.%09d" $c.Created.Unix $c.Created.Nanosecond $c.State.StartedAt.Unix $c.State.StartedAt.Nanosecond}} {{.Destination}}
{{.Source}}
{{end}}{{end}}`;

/**
 * Moves the data in the anonymous volumes of some units' containers to a folder beside Podman's volumes, where the units'
 * stop does not delete it. A container goes on writing to it until then, and no space is needed. The arguments are the
 * new folder's name and the units. It prints a line of the undo's report for each volume.
 */
export const keepAnonymousVolumes: Script = lines(
  isUnusedFunction,
  sh`name=$1; shift
    ids=$(for unit; do podman ps --all --quiet --filter "label=PODMAN_SYSTEMD_UNIT=$unit"; done)
    [ -n "$ids" ] || exit 0
    podman container inspect --format ${MOUNTS} $ids | while read -r volume container; do
      [ -n "$volume" ] && read -r created started target && read -r folder || continue
      case $volume in *[!0-9a-f]*) continue ;; esac
      ! is_unused "$folder" "$created" "$started" || continue
      copy=\${folder%/*/*/*}/tsdeploy-$name/$container$target
      if (umask 077; mkdir -p -- "\${copy%/*}") && mv -T --backup=numbered -- "$folder" "$copy" && mkdir -- "$folder"
      then printf 'kept %s:%s as %s\n' "$container" "$target" "$copy"
      else printf 'failed keep the data in %s:%s\n' "$container" "$target"
      fi
    done`,
);
