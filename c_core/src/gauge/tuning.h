/* The constants that all cells share. zgauge_model/gauge/tuning.py has the same names and values.
 * Voltages are shares of v_max, currents are C-rates, SOC runs from 0 to 1, and a deviation is a
 * standard deviation. */
#ifndef ZGAUGE_TUNING_H
#define ZGAUGE_TUNING_H

#include "../math/fixed.h"

/* clang-format off */
/* Times */
#define MIN_UPDATE_MS 900 /* shorter samples are merged into one step */
#define CORRECT_MS 4500 /* the filter is corrected with the mean residual of this much time */
#define DRIFT_MS 10000 /* process noise is added this often */
#define RECENT_MS 300000 /* running means span this long, and a fault's evidence fades in it */
#define STALE_MS 540000000 /* over this, even the best known offset spoils the count */

/* The cell */
#define KINETIC_FADE ZG_MICRO_Q30(700000) /* of the kinetic resistance, for each C */
#define SOC_MARGIN ZG_MICRO_Q24(20000) /* the open-circuit curve is extrapolated this far */
#define UNCALIBRATED_MDEGC 5000 /* the tables hold this far beyond the calibrated temperatures */

/* What is known at the start, as deviations */
#define GIVEN_SOC_SIGMA ZG_MICRO_Q30(3300) /* at either end; it is wider between them */
#define RESISTANCE_SIGMA ZG_MICRO_Q30(50000) /* of a calibrated cell's resistance */
#define TOLERANCE_SHARE ZG_MICRO_Q30(500000) /* of a tolerance, which is taken as two deviations */
#define WIRING_SHARE ZG_MICRO_Q30(400000) /* of the product's most wiring */
#define FADE_CAPACITY ZG_MICRO_Q30(320000) /* of its most fade: capacity lost with no other sign */
#define AGE_CAPACITY ZG_MICRO_Q30(175000) /* of that fade: capacity lost as resistance rises */
#define AGE_RESISTANCE ZG_MICRO_Q30(550000) /* of that fade: the rise in resistance */
#define RESTART_SIGMA ZG_MICRO_Q30(100000) /* of resistance and capacity, for another battery */

/* The search for a first SOC */
#define START_SHARE ZG_MICRO_Q30(400000) /* of the model's summed errors, partly independent */
#define START_MOST_ERROR ZG_MICRO_Q24(10000) /* at rest near full: more pulls it to the middle */
#define START_STATES ZG_MICRO_Q30(330000) /* and of what the uncertain states add */
#define START_INFLATION ZG_MICRO_Q24(2500000) /* of its deviation: the sample is used twice */
#define START_ODDS 16 /* a given SOC is dropped if it explains the voltage this much worse */
#define HISTORY_FAST ZG_MICRO_Q30(500000) /* of the first current, put in the fastest branch */
#define HISTORY_MIDDLE ZG_MICRO_Q30(250000) /* and in the middle one */
#define HISTORY_SHARE ZG_MICRO_Q30(300000) /* that guess's deviation, as a share of itself */
#define HISTORY_FLOOR ZG_MICRO_Q30(120000) /* plus this share of the typical load */
#define HISTORY_HYSTERESIS ZG_MICRO_Q30(800000) /* the most of its range that a load rules out */

/* The slow model error: the share of each source that adds to its deviation */
#define ERROR_TABLE ZG_MICRO_Q30(70000) /* of the tables' error at rest */
#define ERROR_LOAD ZG_MICRO_Q30(60000) /* of their error under the recent load */
#define ERROR_SOC ZG_MICRO_Q30(2000) /* of the curve's slope, as an error in SOC */
#define ERROR_POLARIZATION ZG_MICRO_Q30(30000) /* of the two slow branches' voltage */
#define ERROR_HYSTERESIS ZG_MICRO_Q30(138000) /* of half the gap between the two curves */
#define ERROR_PER_KELVIN ZG_MICRO_Q30(50000) /* of the polarization, beyond the calibration */
#define ERROR_SOC_SPAN ZG_MICRO_Q30(300000) /* the error renews over this much charge */
#define ERROR_SECONDS 500000 /* or over this much time */

/* The fast model error, likewise */
#define NOISE_TABLE ZG_MICRO_Q30(1600000) /* of the tables' error at rest */
#define NOISE_LOAD ZG_MICRO_Q30(170000) /* of their error under the present load */
#define NOISE_SOC ZG_MICRO_Q30(500) /* of the curve's slope, as an error in SOC */
#define NOISE_CURVATURE ZG_MICRO_Q30(350000) /* of its bend between the sigma points */
#define NOISE_MS 240000 /* readings further apart than this have independent errors */

/* Random walks: the deviation for each square root of a second, or of a full charge moved */
#define SOC_WALK ZG_MICRO_Q30(20) /* with time */
#define OFFSET_WALK ZG_MICRO_Q30(1) /* of the current sensor, with time */
#define RESISTANCE_WALK ZG_MICRO_Q30(50) /* with time */
#define CAPACITY_WALK ZG_MICRO_Q30(10000) /* with charge */
#define RESISTANCE_CHARGE_WALK ZG_MICRO_Q30(28000) /* with charge */
#define WIRING_WALK ZG_MICRO_Q30(120000) /* with charge, as a share of the series resistance */
#define VOLTAGE_ERROR_WALK ZG_MICRO_Q30(1000) /* with time, as a share of its first deviation */
#define SURPRISE_GATE 2 /* deviations: more shows unseen charge, or a wrong capacity */

/* Corrections */
#define INNOVATION_LIMIT ZG_MICRO_Q24(3000000) /* deviations: the most that a voltage counts for */
#define VERIFIED_SOC ZG_MICRO_Q30(30000) /* a voltage that tells the SOC this well confirms it */
#define ERROR_RANGE ZG_MICRO_Q24(1500000) /* deviations: slow model error is mostly within this */
#define LEARNED_ERROR 5 /* deviations of slow model error that discredit what was learned */
#define OFFSET_MARGIN ZG_MICRO_Q30(20000) /* as does an offset this far beyond 4 deviations */
#define MOST_VOLTAGE_ERROR 2 /* tolerances: the most that is put down to the voltage sensor */
#define MISFIT_LARGE ZG_MICRO_Q30(540000) /* as an inverse: 217 % of the capacity is another cell */
#define MISFIT_SMALL ZG_MICRO_Q30(1400000) /* and so is 42 % */

/* Error that repeats */
#define BIAS_TABLE ZG_MICRO_Q30(1300000) /* of the tables' lasting error at rest */
#define BIAS_FLOOR ZG_MICRO_Q30(600000) /* of the error that the tables cannot know of */
#define BIAS_IN_FILTER ZG_MICRO_Q30(680000) /* of the bias: the filter's least deviation of SOC */
#define IDLE_MOST_SIGMA ZG_MICRO_Q30(80000) /* but under an idle load, more would make the SOC swing */
#define INFERRED_BIAS_MS 3000000 /* the doubt of an inferred charge fades over this time */
#define USUAL_CHARGE_MS 7200000 /* a whole charge, where no clock tells how long it takes */

/* A point for learning capacity: the share of each source in its voltage's deviation */
#define POINT_TABLE ZG_MICRO_Q30(750000) /* of the tables' error at rest */
#define POINT_NEAR_EMPTY ZG_MICRO_Q30(300000) /* of the way down to empty: the most of that error */
#define POINT_LOAD ZG_MICRO_Q30(500000) /* of their error under the recent load */
#define POINT_POLARIZATION ZG_MICRO_Q30(150000) /* of the polarization */
#define POINT_LEAD ZG_MICRO_Q30(300000) /* of the surface's lead, in its SOC's deviation */
#define POINT_SIGMA ZG_MICRO_Q30(5000) /* the least such deviation */
#define CYCLE_SIGMA ZG_MICRO_Q30(20000) /* the least of a capacity: it varies with load and warmth */

/* Resistance from steps in the load */
#define MIN_LOAD_CHANGE ZG_MICRO_Q24(50000) /* a smaller step or load teaches nothing */
#define STEP_NOISE ZG_MICRO_Q30(300000) /* a step's noise is this share of the fast model error */
#define STEP_POLARIZATION ZG_MICRO_Q30(100000) /* plus this share of the step in polarization */
#define STEP_RESPONSE ZG_MICRO_Q30(170000) /* a voltage that follows by less shows a bad reading */
#define LOW_RESISTANCE ZG_MICRO_Q30(50000) /* this far below the profile's, it is no sign of age */
#define LEAST_WIRING ZG_MICRO_Q30(100000) /* of the series resistance: the most negative wiring */

/* No thermometer */
#define ROOM_MDEGC 20000 /* assumed throughout, where there is no current sensor either */
#define FIRST_MDEGC 3000 /* else at first: wiring can pass for cold, but never for warmth */
#define COLD_RESISTANCE ZG_MICRO_Q24(150000) /* cold may add this much, and so explain a leap */
#define WARMEST_MDEGC 35000 /* above this, resistance says little of temperature */
#define MDEGC_PER_RESISTANCE 10000 /* a correction cools by this much for a doubled resistance */
#define MOST_STEP_MDEGC 2000 /* and moves at most this far */
#define SEARCH_MDEGC 10000 /* a guessed SOC is searched for again if it cools this far */
#define COLD_SEARCH_MS 2400000 /* within this time */
#define ERROR_COLD ZG_MICRO_Q30(80000) /* of the polarization, added to the slow model error */
#define UNKNOWN_RESISTANCE_SIGMA ZG_MICRO_Q30(440000) /* the resistance's first deviation */
#define UNKNOWN_RESISTANCE_WALK ZG_MICRO_Q30(1000) /* its random walk with time */
#define UNKNOWN_RESISTANCE_CHARGE_WALK ZG_MICRO_Q30(200000) /* and with charge */

/* No current sensor */
#define START_LOAD ZG_MICRO_Q30(500000) /* of the typical load: assumed where one is likely */
#define START_LOAD_SIGMA ZG_MICRO_Q30(750000) /* of that load: the deviation of any such guess */
#define FIRST_SEARCH_MS 30000 /* a guessed SOC is searched for again after this, and twice this */
#define LAST_SEARCH_MS 240000 /* and so on up to this */
#define STEADY_VOLTAGE ZG_MICRO_Q24(1200) /* unless the voltage has varied by less than this */
#define INFERRED_COLD ZG_MICRO_Q30(1500000) /* with no thermometer, resistance counts this much */
#define FASTEST_CHARGE ZG_MICRO_Q24(1500000) /* a faster one is more likely a high resistance */
#define MOST_CHARGE ZG_MICRO_Q24(2000000) /* a sudden charge this far above the load is a leap */
#define MOST_CHARGE_UNPLUGGED ZG_MICRO_Q24(400000) /* or this far, if there is no charger */
#define REBOUND_SOC ZG_MICRO_Q30(15000) /* inferred charge that the display takes for noise */
#define REBOUND_LOAD ZG_MICRO_Q30(350000) /* plus this of peak load times resistance error */

/* Charge that is not counted */
#define CLIP_SHARE ZG_MICRO_Q30(100000) /* the deviation of what is inferred beyond the range */
#define CLIP_READING ZG_MICRO_Q30(250000) /* plus this share of the clipped reading */
#define DEAD_BAND_SHARE ZG_MICRO_Q30(300000) /* of the dead band: the deviation of a drain in it */
#define DEAD_BAND_MS 36000000 /* such a drain lasts about this long */
#define DEAD_BAND_SIGMA ZG_MICRO_Q30(150000) /* and widens the SOC no further than this */
#define SWING_NOISE ZG_MICRO_Q30(200000) /* of a branch's voltage, as instant readings swing */
#define RESUME_MS 30000 /* a sample speaks for the whole of a break in the power up to this */
#define GUESSED_SLEEP_MS 1800000 /* the most that a sleep of unknown length is taken to be */
#define SELF_DISCHARGE ZG_MICRO_Q24(20) /* the deviation of the current that every sleep shares */
#define SLEEP_CURRENT ZG_MICRO_Q24(30000) /* and of the current of any one sleep */
#define SLEEP_SIGMA ZG_MICRO_Q30(15000) /* the most that this adds to the deviation of SOC */
#define UNSEEN_CURRENT ZG_MICRO_Q24(100000) /* the deviation for the bound: a charger may have come */
#define SLEEP_SLACK ZG_MICRO_Q30(750000) /* of the unknown history: a residual within it moves no SOC */

/* A reading near zero bounds the sensor's offset */
#define QUIET_CURRENT ZG_MICRO_Q24(12000) /* if no reading is above this */
#define QUIET_MEAN ZG_MICRO_Q24(2500) /* and their mean is below this */
#define QUIET_MS 20000 /* over this long */
#define QUIET_SIGMA ZG_MICRO_Q24(200) /* the bound's deviation, beyond that mean */
#define IDLE_GATE ZG_MICRO_Q24(500000) /* unless the mean innovation is this share of the error */
#define IDLE_BRANCH ZG_MICRO_Q24(20000) /* with the slowest branch below this: an idle load */

/* Leaps of the voltage */
#define OUTLIER_GATE 6 /* deviations: a residual that leaps further is left out */
#define LEAP_ERROR ZG_MICRO_Q24(2000) /* the most of the tables' error that can leap at rest */
#define OUTLIER_MS 20000 /* a leap that lasts this long, and three steps, is another battery */
#define OTHER_BATTERY ZG_MICRO_Q30(200000) /* as is an SOC that is this far off after a sleep */

/* Full and empty */
#define FULL_SIGMA ZG_MICRO_Q24(3000) /* of SOC at full, before polarization adds to it */
#define CHARGER_VOLTAGE ZG_MICRO_Q24(950000) /* an undeclared charger may end above this voltage */
#define NEARLY_FULL ZG_MICRO_Q30(880000) /* and this SOC */
#define PLATEAU_VOLTAGE ZG_MICRO_Q24(4000) /* if it held the voltage to within this */
#define TAPER_SHARE ZG_MICRO_Q30(750000) /* while the current fell to this share of what it was */
#define MOST_CUT_OFF ZG_MICRO_Q24(350000) /* and below this */
#define EMPTY_MARGIN ZG_MICRO_Q24(2000) /* this close to v_min counts as the cut-off */
#define NEARLY_EMPTY ZG_MICRO_Q30(300000) /* above this SOC, only a lasting load empties a cell */
#define END_CHARGE ZG_MICRO_Q30(9000) /* this much charge takes the cell away from either end */

/* Sensor checks */
#define FAULT_MS 3000 /* a sensor that is implausible for this long is faulty */
#define JUMP_MDEGC 5000 /* a temperature may jump by this much */
#define JUMP_MS_PER_MDEGC 2 /* and move this fast */
#define JUMP_VOLTAGE ZG_MICRO_Q24(20000) /* a spike in current should move the voltage this far */
#define JUMP_CURRENT ZG_MICRO_Q24(2000000) /* is larger than this */
#define JUMP_MS 60000 /* and lasts no longer than this, unless it dwarfs the current before */
#define LEAST_MOVE ZG_MICRO_Q24(2000) /* a change in load that should make this move counts */
#define STUCK_VOLTAGE ZG_MICRO_Q24(40000) /* a voltage is stuck once it has missed this much */
#define SWING_VOLTAGE ZG_MICRO_Q24(8000) /* a swing beyond this and the tolerance is no noise */

/* Impedance */
#define FUSE_GATE ZG_MICRO_Q24(3500000) /* deviations: an SOC that is further off is refused */
#define FUSE_SOC_SPAN ZG_MICRO_Q30(250000) /* a lookup's error renews over this much charge */
/* clang-format on */

#endif
