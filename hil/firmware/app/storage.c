/* The profile and the state in flash, and trials, which run another profile and touch neither. */
#include "storage.h"

#include "upload.h"
#include "zgauge/packed.h"

/* A slot that is too small for the whole state gets the part that zg_save finds room for. */
#define STATE_ROOM (STATE_SLOT_SIZE - STORE_OVERHEAD)

#if ZG_PACKED_MAX_SIZE + STORE_OVERHEAD > PROFILE_BANK_SIZE
#error "a packed profile does not fit its bank"
#endif

static const store profiles = {PROFILE_OFFSET, PROFILE_BANK_SIZE, 2, PROFILE_BANK_SIZE};
static const store states = {STATE_OFFSET, PAGE_SIZE_BYTES, STATE_PAGES, STATE_SLOT_SIZE};

static wire_status status = {.core_id = CORE_ID};
static application own;
application *app = &own;
static storage_listener listener;
static bool has_sensors; /* as the listener said */

static wire_stored verdict_on(zg_status result)
{
    return result == ZG_OK        ? STORED_LOADED
           : result == ZG_FOREIGN ? STORED_FOREIGN
           : result == ZG_VERSION ? STORED_VERSION
                                  : STORED_CORRUPT;
}

/* Use a packed profile, with a gauge that knows nothing yet. */
static wire_stored take_up(record packed)
{
    app->has_cell = app->has_impedance = false;
    app->series_count = 0;
    if (packed.bytes == NULL) {
        return STORED_NONE;
    }
    const zg_status cell = zg_unpack_profile(&app->cell, packed.bytes, packed.size);
    app->has_cell = cell == ZG_OK && zg_init(&app->gauge, &app->cell) == ZG_OK;
    app->has_impedance = zg_unpack_impedance(&app->impedance, packed.bytes, packed.size) == ZG_OK;
    return app->has_impedance ? STORED_LOADED : verdict_on(cell);
}

#if STAND_ALONE

/* The board goes on gauging its battery during a trial, so the trial has memory of its own. */
static void set_aside(void)
{
    static application trial;
    app = &trial;
}

static void take_back(void)
{
    app = &own;
    app->series_count = 0;
}

#else

static zg_gauge own_gauge;

static void set_aside(void)
{
    own_gauge = own.gauge;
}

static void take_back(void)
{
    (void)take_up(store_read(&profiles));
    own.gauge = own_gauge;
}

#endif

bool storage_save(void)
{
    uint8_t saved[STATE_ROOM];
    const uint32_t size = (uint32_t)zg_save(&own.gauge, saved, sizeof saved);
    return store_write(&states, saved, size);
}

wire_result takes_samples(void)
{
    return has_sensors && !status.in_trial ? RESULT_STAND_ALONE : needs_cell();
}

static void load(void)
{
    const record packed = store_read(&profiles);
    const record saved = store_read(&states);
    status.profile = take_up(packed);
    status.in_trial = false;
    if (saved.bytes == NULL) {
        status.state = STORED_NONE;
    } else if (!app->has_cell) {
        status.state = STORED_FOREIGN;
    } else {
        status.state = verdict_on(zg_restore(&app->gauge, saved.bytes, saved.size));
    }
    has_sensors = listener != NULL && listener(&own, packed);
}

void storage_start(storage_listener on_load)
{
    listener = on_load;
    load();
}

static wire_result tell_status(void)
{
    GIVE(status);
    return RESULT_OK;
}

/* A 32-bit offset, which is 0 or the size so far, and the next bytes of a packed profile. */
static wire_result receive(void)
{
    uint32_t offset;
    if (request_left() < sizeof offset) {
        return RESULT_BAD_REQUEST;
    }
    TAKE(offset);
    const uint32_t size = request_left();
    if (offset != 0 && offset != upload_read().size) {
        return RESULT_BAD_REQUEST;
    }
    if (size > ZG_PACKED_MAX_SIZE - offset) {
        return RESULT_TOO_LARGE;
    }
    return upload_write(offset, request_take(size), size) ? RESULT_OK : RESULT_FLASH_FAILED;
}

static wire_result end_trial(void)
{
    if (status.in_trial) {
        take_back();
        status.in_trial = false;
    }
    return RESULT_OK;
}

static wire_result begin_trial(void)
{
    if (!status.in_trial) {
        set_aside();
        status.in_trial = true;
    }
    if (take_up(upload_read()) != STORED_LOADED) {
        (void)end_trial();
        return RESULT_BAD_PROFILE;
    }
    return RESULT_OK;
}

static wire_result store_profile(void)
{
    const record old = store_read(&profiles);
    const record upload = upload_read();
    const wire_result usable = begin_trial();
    (void)end_trial();
    if (usable != RESULT_OK) {
        return usable;
    }
    if (old.size == upload.size && memcmp(old.bytes, upload.bytes, old.size) == 0) {
        return RESULT_OK;
    }
    if (has_sensors) {
        (void)storage_save(); /* the new profile carries on from the present */
    }
    if (!store_write(&profiles, upload.bytes, upload.size)) {
        return RESULT_FLASH_FAILED;
    }
    load();
    return RESULT_OK;
}

static wire_result store_state(void)
{
    if (status.in_trial) {
        return RESULT_IN_TRIAL;
    }
    return storage_save() ? RESULT_OK : RESULT_FLASH_FAILED;
}

static wire_result read_profile(void)
{
    const record stored = store_read(&profiles);
    return reply_part(stored.bytes, stored.size);
}

static wire_result read_saved(void)
{
    const record stored = store_read(&states);
    return reply_part(stored.bytes, stored.size);
}

const command storage_commands[] = {
    {COMMAND_STATUS, 0, NULL, tell_status},
    {COMMAND_UPLOAD, ANY_SIZE, NULL, receive},
    {COMMAND_STORE_PROFILE, 0, NULL, store_profile},
    {COMMAND_BEGIN_TRIAL, 0, NULL, begin_trial},
    {COMMAND_END_TRIAL, 0, NULL, end_trial},
    {COMMAND_STORE_STATE, 0, needs_cell, store_state},
    {COMMAND_READ_PROFILE, sizeof(uint32_t), NULL, read_profile},
    {COMMAND_READ_SAVED, sizeof(uint32_t), NULL, read_saved},
    {0},
};
