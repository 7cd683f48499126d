#include "spkf.h"

/* Column j has the j + 1 entries from here on. */
static const uint8_t column_start[ZG_STATES] = {0, 1, 3, 6, 10, 15, 21, 28};

static const int32_t lowest[ZG_STATES] = {
    0,           -ZG_Q30,      -ZG_Q30,    -ZG_MICRO_Q30(700000), -ZG_MICRO_Q30(550000),
    -ZG_Q30 / 2, -ZG_Q30 / 64, -ZG_Q30 / 8};
static const int32_t highest[ZG_STATES] = {
    ZG_Q30,     ZG_Q30, ZG_Q30,    ZG_MICRO_Q30(1900000), ZG_MICRO_Q30(1500000),
    ZG_Q30 / 2, ZG_Q30, ZG_Q30 / 8};

void zg_spkf_select(int32_t *vector, int state, int32_t value)
{
    ZG_UNROLL
    for (int row = 0; row < ZG_STATES; row++) {
        vector[row] = row == state ? value : 0;
    }
}

int64_t zg_spkf_variance(const zg_filter *filter, int state)
{
    int64_t variance = 0;
    for (int column = state, at = zg_diagonal(state); column < ZG_STATES; at += ++column) {
        variance += zg_mul_wide(filter->root[at], filter->root[at]);
    }
    return variance;
}

int32_t zg_spkf_sigma(const zg_filter *filter, int state)
{
    return zg_root((uint64_t)zg_spkf_variance(filter, state));
}

/* Givens-rotate two columns so that the second's pivot becomes zero, and return the first's new
 * pivot. The pivots are below 2^30 either way, and the other `count` entries form pairs that are
 * shorter than 2^30. */
static int32_t rotate(int32_t pivot, int32_t other_pivot, int32_t *first, int32_t *second,
                      int count)
{
    if (other_pivot == 0) {
        return pivot;
    }
    /* Scale the larger pivot into [1/2, 1), so that the squares add up to [1/4, 2). */
    const int shift = 30 - zg_bit_length((uint32_t)(zg_abs(pivot) | zg_abs(other_pivot)));
    const int32_t x = pivot * ((int32_t)1 << shift), y = other_pivot * ((int32_t)1 << shift);
    const int32_t inverse = zg_inverse_root(zg_pair30(x, x, y, y));
    const int32_t cosine = zg_mul30(inverse, 2 * x), sine = zg_mul30(2 * y, inverse);
    const int32_t length = zg_pair30(cosine, pivot, sine, other_pivot);
    for (int row = 0; row < count; row++) {
        const int32_t a = first[row], b = second[row];
        second[row] = zg_pair30(cosine, b, sine, -a);
        first[row] = zg_pair30(cosine, a, sine, b);
    }
    return length;
}

/* A rank-one update: rotate a further column into the triangle. */
void zg_spkf_add_shared_noise(zg_filter *filter, int32_t *sigmas, int last)
{
    for (int row = last; row >= 0; row--) {
        int32_t *column = &filter->root[column_start[row]];
        column[row] = rotate(column[row], sigmas[row], column, sigmas, row);
        sigmas[row] = 0;
    }
}

void zg_spkf_scale(zg_filter *filter, int state, int32_t factor)
{
    filter->mean[state] = zg_mul30(filter->mean[state], factor);
    for (int column = state, at = zg_diagonal(state); column < ZG_STATES; at += ++column) {
        filter->root[at] = zg_mul30(filter->root[at], factor);
    }
}

void zg_spkf_reset(zg_filter *filter, int state, int32_t mean, int32_t sigma)
{
    int32_t *column = &filter->root[column_start[state]];
    zg_spkf_scale(filter, state, 0);
    filter->mean[state] = mean;
    column[state] = sigma;
    /* The earlier rows keep what they had in this column. */
    zg_spkf_add_shared_noise(filter, column, state - 1);
}

void zg_spkf_add_noise(zg_filter *filter, int state, int32_t sigma, int32_t most_sigma)
{
    const int64_t headroom = zg_mul_wide(most_sigma, most_sigma) - zg_spkf_variance(filter, state);
    if (headroom > 0) {
        int32_t extra[ZG_STATES];
        const int fits = zg_mul_wide(sigma, sigma) < headroom;
        zg_spkf_select(extra, state, fits ? sigma : zg_root((uint64_t)headroom));
        zg_spkf_add_shared_noise(filter, extra, state);
    }
}

void zg_spkf_widen(zg_filter *filter, int state, int32_t sigma)
{
    zg_spkf_add_noise(filter, state, ZG_Q30, zg_min(sigma, ZG_UNKNOWN_SIGMA));
}

void zg_spkf_limit(zg_filter *filter, int state, int32_t most_sigma)
{
    const int64_t variance = zg_spkf_variance(filter, state);
    if (variance > zg_mul_wide(most_sigma, most_sigma)) {
        const int32_t mean = filter->mean[state];
        zg_spkf_scale(filter, state, zg_share(most_sigma, zg_root((uint64_t)variance)));
        filter->mean[state] = mean;
    }
}

/* A C-rate over a time, as SOC, saturated. The constant is 2^21 / 3,600,000 in Q30. */
static int32_t over_time(int32_t rate, int32_t elapsed_ms)
{
    return zg_mul_by(zg_mul30(rate, 625499948), elapsed_ms, 21);
}

/* a + b, but at most 1 either way. */
static int32_t add_soc(int32_t a, int32_t b)
{
    return zg_within(zg_add(a, b), 30);
}

int32_t zg_spkf_soc_moved(const zg_filter *filter, int32_t counted)
{
    return add_soc(counted, zg_mul30(counted, filter->mean[ZG_INVERSE_CAPACITY]));
}

int32_t zg_spkf_predict(zg_filter *filter, int32_t counted, int32_t elapsed_ms, int above_noise)
{
    /* The transition is linear about the estimated offset, so that a rest teaches nothing of
     * capacity. It adds the rows of capacity and offset to that of SOC, which leaves the root
     * triangular. An entry of SOC and one of capacity add up to less than 1. */
    counted = add_soc(counted, -over_time(filter->mean[ZG_OFFSET], elapsed_ms));
    const int32_t moved = zg_spkf_soc_moved(filter, counted);
    counted *= above_noise;
    for (int column = ZG_INVERSE_CAPACITY; column < ZG_STATES; column++) {
        int32_t *entries = &filter->root[column_start[column]];
        entries[ZG_SOC] += zg_mul30(counted, entries[ZG_INVERSE_CAPACITY]);
        if (column >= ZG_OFFSET) {
            entries[ZG_SOC] = add_soc(entries[ZG_SOC], -over_time(entries[ZG_OFFSET], elapsed_ms));
        }
    }
    filter->mean[ZG_SOC] = zg_clamp(zg_add(moved, filter->mean[ZG_SOC]), 0, ZG_Q30);
    return moved;
}

int64_t zg_spkf_variance_along(const zg_filter *filter, const int32_t *sensitivity)
{
    int64_t variance = 0;
    for (int column = 0; column < ZG_STATES; column++) {
        const int32_t projection =
            zg_dot30(sensitivity, &filter->root[column_start[column]], column + 1);
        variance += zg_mul_wide(projection, projection);
    }
    return variance;
}

void zg_propagate_inferred_error(zg_filter *filter, const int32_t *sensitivity, int32_t gain)
{
    /* Only the first row changes. With its entries within 1/2, it is shorter than 2. */
    for (int column = 0; column < ZG_STATES; column++) {
        int32_t *entries = &filter->root[column_start[column]];
        const int32_t projection = zg_dot30(sensitivity, entries, column + 1);
        entries[ZG_SOC] =
            zg_within(zg_add(entries[ZG_SOC], zg_mul_shift(projection, -gain, 18)), 29);
    }
    zg_spkf_limit(filter, ZG_SOC, ZG_UNKNOWN_SIGMA);
}

void zg_spkf_confine(zg_filter *filter)
{
    for (int state = 0; state < ZG_STATES; state++) {
        filter->mean[state] = zg_clamp(filter->mean[state], lowest[state], highest[state]);
    }
}

int32_t zg_spkf_correct(zg_filter *filter, const int32_t *sensitivity, int32_t innovation,
                        int32_t noise, int32_t limit)
{
    /* Givens-rotate H * S into the measurement-noise term. That leaves the innovation's deviation
     * in `noise`, the Kalman gain times that deviation in `gain`, and the new root in place. */
    int32_t gain[ZG_STATES];
    for (int column = 0; column < ZG_STATES; column++) {
        int32_t *entries = &filter->root[column_start[column]];
        gain[column] = 0;
        noise =
            rotate(noise, zg_dot30(sensitivity, entries, column + 1), gain, entries, column + 1);
    }
    const int32_t deviations = zg_clamp(zg_ratio(innovation, noise, 24), -limit, limit);
    for (int state = 0; state < ZG_STATES; state++) {
        filter->mean[state] = zg_add(filter->mean[state], zg_mul_by(gain[state], deviations, 24));
    }
    zg_spkf_confine(filter);
    return gain[ZG_INVERSE_CAPACITY];
}

void zg_spkf_keep_capacity(zg_filter *filter, int32_t before, int32_t gain)
{
    filter->mean[ZG_INVERSE_CAPACITY] = before;
    zg_spkf_add_noise(filter, ZG_INVERSE_CAPACITY, zg_abs(gain), ZG_MOST_SIGMA);
}

int32_t zg_spkf_observe(zg_filter *filter, int state, int32_t value, int32_t noise)
{
    int32_t sensitivity[ZG_STATES]; /* Q28 */
    zg_spkf_select(sensitivity, state, ZG_Q30 / 4);
    const int32_t innovation = zg_round_shift(value - filter->mean[state], 2);
    return zg_spkf_correct(filter, sensitivity, innovation, noise, 100 * ZG_Q24);
}

int zg_spkf_valid(const zg_filter *filter)
{
    /* Entries are within 1/2 before this is called, so the sums of squares fit. */
    const int32_t most = ZG_MOST_SIGMA + ZG_MOST_SIGMA / 64;
    for (int state = 0; state < ZG_STATES; state++) {
        if (filter->mean[state] < lowest[state] || filter->mean[state] > highest[state] ||
            zg_spkf_variance(filter, state) > (int64_t)most * most) {
            return 0;
        }
    }
    return 1;
}
