#!/bin/sh
# Recalibrates the bundled profiles of measured cells.
set -eu
cd "$(dirname "$0")/.."
data=${ZGAUGE_DATA:-../shared/data}
bundled=host/zgauge/profiles/bundled

.venv/bin/zgauge calibrate "$data"/panasonic-18650pf/fit/*.csv.gz \
    --capacity-ah 2.997 --v-min 2.5 --v-max 4.2 --name "Panasonic 18650PF" \
    --credit "Calibrated on measurements by P. Kollmeyer, University of Wisconsin-Madison, doi:10.17632/wykht8y7tg.1 (CC BY 4.0)." \
    -o $bundled/panasonic-18650pf.toml
.venv/bin/zgauge calibrate "$data"/a123-26650-lfp/fit/*.csv.gz \
    --capacity-ah 2.578 --v-min 2.0 --v-max 3.6 --name "A123 26650 LFP" \
    --credit "Calibrated on measurements by A. Kawakita de Souza, UCCS, doi:10.17632/p8kf893yv3.1 (CC BY 4.0)." \
    -o $bundled/a123-26650-lfp.toml

scratch=$(mktemp -d)
trap 'rm -r "$scratch"' EXIT
cp $bundled/panasonic-18650pf.toml "$scratch/gauge.toml"
.venv/bin/zgauge eis calibrate "$data"/panasonic-18650pf/eis/*.csv \
    --profile "$scratch/gauge.toml" -o $bundled/panasonic-18650pf.toml
