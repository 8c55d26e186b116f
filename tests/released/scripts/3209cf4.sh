#!/bin/sh
# A folder of recordings, worked up with the second release.
set -eu
QUICK="--align peak --offsets 0 --seeds 1 --takes 1 --du 10"

value() { python -c "import json; j = json.load(open('$1')); print($2)"; }
holds() { test "$(value "$1" "$2")" = True; }
exits() { want=$1; shift; got=0; "$@" || got=$?; test "$got" = "$want"; }

# A bad file inside a folder is skipped, and is no failure.
mkdir day
cp tpms_433.92M_250k.cu8 day/
: > day/empty_433.92M_250k.cu8
burstbench evaluate day $QUICK --eirp -9 --json > day.json
holds day.json "len(j['recordings']) == len(j['skipped']) == 1"
for name in report.html report.json summary.csv emitters.csv bursts.csv du.csv; do
    test -s result/$name
done

# FM's capture ratio is about 6 dB. The summary leads to each recording's own page.
row="[row for row in j['summary'] if 'tpms' in row['input']][0]"
holds day.json "4 < $row['worst_du_db'] < 8 and 1 < $row['grade'] < 5 and $row['distance_m'] > 0"
page=result/$(value day.json "$row['page']")
test -s "$page"
test -s "$(dirname "$page")/du.png"

# One sensor close by, once a minute, is heard 60 times an hour.
cat > study.toml <<END
frequency_hz = "433.92 MHz"
cases = [{ kind = "contact", interferer = "car", victim = "home", duration_s = "1h" }]
stations.home = { gain_dbi = 0 }
stations.car = { harm_from = "result/report.json", eirp_dbm = -9, distance_m = 10, period_s = 60 }
END
burstbench study study.toml --json > study.json
holds study.json "j['cases'][0]['hits_per_hour'] == 60"

exits 2 burstbench du mistyped_433.92M_250k.cu8
touch finished
