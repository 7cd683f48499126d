/* The application: the unchanged core, fed over the serial port or by the board's own sensors. */
#include "port.h"
#include "storage.h"

#if STAND_ALONE
#include "peripherals.h"
#include "standalone.h"
#endif

static const command *const tables[] = {
    gauge_commands, output_commands, demod_commands, lookup_commands, storage_commands,
#if STAND_ALONE
    live_commands,
#endif
    NULL,
};

void firmware_main(void)
{
    port_init();
#if STAND_ALONE
    port_peripherals_start();
    storage_start(standalone_restart);
#else
    storage_start(NULL);
#endif
    server_init(ROLE_APPLICATION, tables);
    for (;;) {
#if STAND_ALONE
        standalone_step();
#else
        port_idle();
#endif
        (void)server_poll();
    }
}
