#!/bin/sh
# A day's recordings, worked up with the first release.
set -eu
TPMS=tpms_433.92M_250k.cu8
FOB=fob_433.92M_250k.cu8
QUICK="--offsets 40k --seeds 1 --takes 1 --du 10"

holds() { python -c "import json, sys; j = json.load(open('$1')); sys.exit(not ($2))"; }
exits() { want=$1; shift; got=0; "$@" || got=$?; test "$got" = "$want"; }

# The sensor was made with three FSK frames.
mkdir o
burstbench analyze $TPMS --out o --json > o/report.json
holds o/report.json "[b['modulation'] for b in j['recordings'][0]['bursts']] == ['fsk'] * 3"

# Its D/U goes into the same folder, beside the bursts. FM's capture ratio is about 6 dB.
cp o/bursts.csv bursts-before.csv
burstbench du $TPMS --offsets 40k --seeds 1 --out o
cmp o/bursts.csv bursts-before.csv
test -s o/du.csv
test -s o/du.png
holds o/report.json "4 < j['points'][0]['required_du_db'] < 8"

# Both devices, with a plot of each for the slides.
burstbench evaluate $TPMS $FOB $QUICK --eirp -9 --out both
for name in report.html bursts.csv channels.csv distances.csv du.csv merit.csv recordings.csv \
    du.png merit.png; do
    test -s both/$name
done
for plot in du merit spectrogram channels distance; do
    test -s both/$plot-1.png
    test -s both/$plot-2.png
done
holds both/report.json "[r['path'] for r in j['recordings']] == ['$TPMS', '$FOB']"
holds both/report.json "j['recordings'][1]['distances']['points'][0]['separation_m']['free-space']"

# A mistyped name must stop the script, also among good ones.
exits 2 burstbench evaluate $FOB mistyped_433.92M_250k.cu8 $QUICK --out mistyped
touch finished
