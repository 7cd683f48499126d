/* The wire protocol, described in docs/protocol.md. zgauge_hil.wire reads this file, so keep to
 * plain integers, and to struct fields of 32 or 64 bits or char[]. Everything is little-endian. */
#ifndef PROTOCOL_H
#define PROTOCOL_H

#include <stdint.h>

#define WIRE_VERSION 1
#define WIRE_MAX_PAYLOAD 512
#define WIRE_MAX_CELLS 4 /* in a series string */
#define WIRE_REPLY 0x80  /* set in the code of every reply */

#define IMAGE_MAGIC 0x5746475A /* "ZGFW" */
#define IMAGE_VERSION 1

typedef enum {
    /* The bootloader and the application. */
    COMMAND_HELLO = 0x01,
    COMMAND_RESET = 0x02,
    COMMAND_READ_FIRMWARE = 0x03,
    /* The bootloader. */
    COMMAND_START = 0x08,
    COMMAND_UPDATE_BEGIN = 0x09,
    COMMAND_UPDATE_DATA = 0x0A,
    COMMAND_UPDATE_COMMIT = 0x0B,
    /* The application: what it keeps. */
    COMMAND_STATUS = 0x10,
    COMMAND_UPLOAD = 0x11,
    COMMAND_STORE_PROFILE = 0x12,
    COMMAND_BEGIN_TRIAL = 0x13,
    COMMAND_END_TRIAL = 0x14,
    COMMAND_STORE_STATE = 0x15,
    COMMAND_READ_PROFILE = 0x16,
    COMMAND_READ_SAVED = 0x17,
    /* The application of a board that gauges by itself. */
    COMMAND_LIVE = 0x18,
    COMMAND_READINGS = 0x19,
    /* The gauge. From here on, most commands call the core's function of the same name. */
    COMMAND_SAMPLES = 0x20,
    COMMAND_GAUGE_STATE = 0x21,
    COMMAND_INIT = 0x22,
    COMMAND_SET_SOC = 0x23,
    COMMAND_READ = 0x24,
    COMMAND_FUSE = 0x25,
    COMMAND_SAVE = 0x26,
    COMMAND_RESTORE = 0x27,
    COMMAND_SET_CHARGER = 0x28,
    COMMAND_READ_CURRENT = 0x29,
    COMMAND_UPDATE_AFTER_SLEEP = 0x2A,
    COMMAND_SAVE_COMPACT = 0x2B,
    /* The outputs. */
    COMMAND_READ_HEALTH = 0x30,
    COMMAND_READ_REMAINING = 0x31,
    COMMAND_READ_LIMITS = 0x32,
    COMMAND_DISPLAY = 0x33,
    COMMAND_ADD_CELL = 0x34,
    COMMAND_READ_SERIES = 0x35,
    /* The demodulator. */
    COMMAND_DEMOD_INIT = 0x40,
    COMMAND_DEMOD_FEED = 0x41,
    COMMAND_DEMOD_READ = 0x42,
    COMMAND_DEMOD_CALIBRATE = 0x43,
    COMMAND_DEMOD_STATE = 0x44,
    /* The impedance lookups. */
    COMMAND_LOOKUP_LINEAR = 0x50,
    COMMAND_FIT_RANDLES = 0x51,
    COMMAND_LOOKUP_CUBIC = 0x52,
    COMMAND_LOOKUP_TONES = 0x53,
    COMMAND_LOOKUP_TEMPERATURE = 0x54,
    COMMAND_LOOKUP_HEALTH = 0x55,
    COMMAND_READ_PRIOR = 0x56,
    COMMAND_FUSE_HEALTH = 0x57
} wire_command;

typedef enum {
    RESULT_OK = 0,
    RESULT_WRONG_VERSION = 1,
    RESULT_NO_SESSION = 2, /* there has been no HELLO since the board started */
    RESULT_UNKNOWN_COMMAND = 3,
    RESULT_BAD_REQUEST = 4, /* the wrong size, or out of order */
    RESULT_FLASH_FAILED = 5,
    RESULT_CORRUPT_IMAGE = 6,
    RESULT_FOREIGN_IMAGE = 7,
    RESULT_TOO_LARGE = 8,
    RESULT_NO_FIRMWARE = 9,
    RESULT_BAD_PROFILE = 10,
    RESULT_NO_CELL_MODEL = 11,
    RESULT_NO_IMPEDANCE = 12,
    RESULT_IN_TRIAL = 13,
    RESULT_NO_BOARD_SETTINGS = 14,
    RESULT_STAND_ALONE = 15
} wire_result;

typedef enum {
    ROLE_BOOTLOADER = 0,
    ROLE_APPLICATION = 1
} wire_role;

/* What became of a record in flash. */
typedef enum {
    STORED_LOADED = 0,
    STORED_NONE = 1,
    STORED_CORRUPT = 2,
    STORED_FOREIGN = 3, /* a state saved under another profile */
    STORED_VERSION = 4  /* in a format that this firmware does not read */
} wire_stored;

/* What is wrong on a board that gauges by itself, as bits. All but FAULT_FLASH zero the limits. */
typedef enum {
    FAULT_MONITOR = 1,     /* no voltage and current: missing, silent, reset, or its bus is held */
    FAULT_THERMOMETER = 2, /* no temperature */
    FAULT_SATURATED = 4,   /* the current is at the end of the monitor's range */
    FAULT_NO_DRIVER = 8,   /* the settings name a driver that this firmware lacks */
    FAULT_FLASH = 16       /* the last save failed */
} wire_fault;

/* The reply to HELLO. */
typedef struct {
    char board[16]; /* padded with zeros */
    uint32_t role;
    uint32_t max_payload;
    uint32_t slot_size; /* the largest update image; 0 without serial update */
} wire_hello;

/* The reply to STATUS. */
typedef struct {
    uint32_t core_id; /* a CRC of the core's declarations, which lay out its structs on the wire */
    uint32_t profile; /* a wire_stored */
    uint32_t state;   /* a wire_stored: anything but STORED_LOADED was a cold start */
    uint32_t in_trial;
} wire_status;

/* One sample from the board's own sensors, and what the gauge made of it. A value that was not
 * measured is the lowest of its type. READINGS is answered with several. */
typedef struct {
    int64_t time_ms; /* since the application started */
    int64_t current_ua;
    int32_t voltage_uv;
    int32_t temperature_mdegc;
    int32_t charger; /* 1 if present, 0 if absent, -1 if no pin tells */
    int32_t soc_ppm;
    int32_t soc_bound_ppm;
    uint32_t flags;  /* of zg_report */
    uint32_t faults; /* wire_fault bits */
    uint32_t number; /* from 1 at each start */
} wire_reading;

/* The reply to LIVE is the latest wire_reading, then these two. */
typedef struct {
    int64_t capacity_uah;
    int64_t estimated_current_ua; /* from zg_read_current */
    int64_t charge_limit_ua;
    int64_t discharge_limit_ua;
    int32_t display_ppm;
    uint32_t saves; /* since the start */
} wire_outputs;

typedef struct {
    uint32_t count; /* of attempts since the start; the rest is of the latest */
    int32_t status; /* a zg_demod_status */
    int32_t real_uohm;
    int32_t imag_uohm;
    int32_t outcome; /* a zg_outcome */
    int32_t soc_ppm;
    int32_t soc_bound_ppm;
    uint32_t fused; /* 1 if the gauge took it in */
} wire_impedance;

/* The start of an update image. The program follows it. */
typedef struct {
    uint32_t magic;
    uint32_t version;
    char board[16];   /* padded with zeros */
    uint32_t address; /* where the program was linked to run */
    uint32_t size;    /* of the program, a multiple of 4 */
    uint32_t crc;     /* of the program */
    uint32_t header_crc;
} image_header;

#endif
