/* The application: the unchanged core, fed over the serial port. */
#include "app.h"
#include "port.h"

application app;

void firmware_main(void)
{
    static const command *const tables[] = {gauge_commands,  output_commands,  demod_commands,
                                            lookup_commands, storage_commands, NULL};
    port_init();
    storage_load();
    server_init(ROLE_APPLICATION, tables);
    for (;;) {
        port_idle();
        (void)server_poll();
    }
}
