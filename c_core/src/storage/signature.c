#include "signature.h"

#include "../gauge/cell.h"
#include "../gauge/spkf.h"
#include "../gauge/tuning.h"
#include "../math/approx.h"

#define LEAST_CAPACITY 500 /* 1 mAh */

static int32_t per_cell(int32_t total, int32_t cells)
{
    return cells > 1 ? zg_ratio(total, cells, 0) : total;
}

static int32_t cell_ocv_uv(const zg_profile *profile, int32_t soc)
{
    const int32_t pack_uv = zg_mul_shift(zg_open_circuit(profile, soc), profile->v_max_uv, 24);
    return per_cell(pack_uv, profile->product.series);
}

void zg_sign(int32_t *signature, const zg_profile *profile)
{
    signature[ZG_SIGNATURE_ID] = zg_signed(profile->id);
    signature[ZG_SIGNATURE_CAPACITY] = zg_max(
        LEAST_CAPACITY, per_cell((int32_t)(profile->capacity_uah / 2), profile->product.parallel));
    signature[ZG_SIGNATURE_LOW_OCV] = cell_ocv_uv(profile, ZG_Q24 / 4);
    signature[ZG_SIGNATURE_HIGH_OCV] = cell_ocv_uv(profile, ZG_Q24 / 4 * 3);
}

int zg_same_kind(const int32_t *saved, const int32_t *own)
{
    for (int word = ZG_SIGNATURE_CAPACITY; word < ZG_SIGNATURE_WORDS; word++) {
        const int32_t least_share =
            word == ZG_SIGNATURE_CAPACITY ? ZG_MICRO_Q30(800000) : ZG_MICRO_Q30(975000);
        const int32_t larger = zg_max(saved[word], own[word]);
        if (zg_min(saved[word], own[word]) < zg_mul30(larger, least_share)) {
            return 0;
        }
    }
    return 1;
}

void zg_rescale(zg_filter *filter, const int32_t *saved, const int32_t *own)
{
    const int32_t before = saved[ZG_SIGNATURE_CAPACITY], now = own[ZG_SIGNATURE_CAPACITY];
    /* The capacity in Ah is the profile's over 1 + x. For it to stay, 1 + x grows with the
     * profile's. x is at most 1.5 and the growth about 1.25, so their product fits. */
    const int32_t growth = zg_ratio(now, before, 30);
    zg_spkf_scale(filter, ZG_INVERSE_CAPACITY, growth);
    filter->mean[ZG_INVERSE_CAPACITY] = zg_add(filter->mean[ZG_INVERSE_CAPACITY], growth - ZG_Q30);
    /* The offset is a C-rate, and stays the same in amperes. */
    zg_spkf_scale(filter, ZG_OFFSET, zg_ratio(before, now, 30));
}

void zg_doubt_old_model(zg_filter *filter)
{
    zg_spkf_reset(filter, ZG_ERROR, 0, ZG_UNIT_SIGMA);
    zg_spkf_widen(filter, ZG_RESISTANCE,
                  RESISTANCE_SIGMA + zg_abs(filter->mean[ZG_RESISTANCE]) / 2);
}
