/* What all Cortex-M boards share: start-up, reset, sleep and the jump to the application.
 *
 * Interrupts stay masked, and serve only to end a sleep. So the application needs no vector table
 * of its own in use, which a Cortex-M0 could not relocate. */
#ifndef CORTEX_M_H
#define CORTEX_M_H

#include <stdint.h>

#define REGISTER(address) (*(volatile uint32_t *)(address))

/* Wait until the masked bits have a value, or give up after several seconds at 16 MHz. */
void cortex_await(const volatile uint32_t *reg, uint32_t mask, uint32_t value);

/* Sleep until the interrupt is pending, unless a masked bit of its flag register is set. */
void cortex_sleep(uint32_t interrupt, const volatile uint32_t *flags, uint32_t mask);

#endif
