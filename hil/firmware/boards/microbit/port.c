/* BBC micro:bit v1: an nRF51822 on its 16 MHz crystal, with the UART wired to the USB interface
 * chip. Registers are named as in the nRF51 Series Reference Manual. */
#include "port.h"

#include "cortex_m.h"

#define CLOCK_HFCLKSTART REGISTER(0x40000000u)
#define CLOCK_HFCLKSTARTED REGISTER(0x40000100u)

#define MPU_PROTENSET0 REGISTER(0x40000600u)
#define PROTECTION_BLOCK_SIZE 4096u

#define UART_STARTRX REGISTER(0x40002000u)
#define UART_STARTTX REGISTER(0x40002008u)
#define UART_RXDRDY REGISTER(0x40002108u)
#define UART_TXDRDY REGISTER(0x4000211Cu)
#define UART_INTENSET REGISTER(0x40002304u)
#define UART_ENABLE REGISTER(0x40002500u)
#define UART_PSELTXD REGISTER(0x4000250Cu)
#define UART_PSELRXD REGISTER(0x40002514u)
#define UART_RXD REGISTER(0x40002518u)
#define UART_TXD REGISTER(0x4000251Cu)
#define UART_BAUDRATE REGISTER(0x40002524u)
#define UART_ENABLED 4u
#define UART_BAUD_115200 0x01D7E000u
#define UART_INTEN_RXDRDY (1u << 2)
#define UART_INTERRUPT 2u

#define TIMER0_START REGISTER(0x40008000u)
#define TIMER0_CAPTURE0 REGISTER(0x40008040u)
#define TIMER0_BITMODE REGISTER(0x40008508u)
#define TIMER0_PRESCALER REGISTER(0x40008510u)
#define TIMER0_CC0 REGISTER(0x40008540u)
#define TIMER_32_BITS 3u
#define TIMER_1_MHZ 4u /* 16 MHz / 2^4 */

#define NVMC_READY REGISTER(0x4001E400u)
#define NVMC_CONFIG REGISTER(0x4001E504u)
#define NVMC_ERASEPAGE REGISTER(0x4001E508u)
#define NVMC_READ_ONLY 0u
#define NVMC_WRITE 1u
#define NVMC_ERASE 2u

#define GPIO_OUTSET REGISTER(0x50000508u)
#define GPIO_PIN_CNF(pin) REGISTER(0x50000700u + 4u * (pin))
#define PIN_OUTPUT 3u           /* with the input buffer off */
#define PIN_PULLED_UP (3u << 2) /* an input */
#define TX_PIN 24u
#define RX_PIN 25u

static void start_uart(void)
{
    GPIO_OUTSET = 1u << TX_PIN;
    GPIO_PIN_CNF(TX_PIN) = PIN_OUTPUT;
    GPIO_PIN_CNF(RX_PIN) = PIN_PULLED_UP;
    UART_PSELTXD = TX_PIN;
    UART_PSELRXD = RX_PIN;
    UART_BAUDRATE = UART_BAUD_115200;
    UART_ENABLE = UART_ENABLED;
    UART_INTENSET = UART_INTEN_RXDRDY;
    UART_STARTTX = 1;
    UART_STARTRX = 1;
}

void port_init(void)
{
    if (UART_ENABLE == UART_ENABLED) {
        return; /* the bootloader has been here, and running peripherals must not be set up */
    }
    /* The bootloader's pages are read-only until the next reset. */
    MPU_PROTENSET0 = (1u << BOOT_SIZE / PROTECTION_BLOCK_SIZE) - 1u;

    /* The internal oscillator is too loose for a UART. */
    CLOCK_HFCLKSTART = 1;
    cortex_await(&CLOCK_HFCLKSTARTED, 1, 1);
    start_uart();
    TIMER0_BITMODE = TIMER_32_BITS;
    TIMER0_PRESCALER = TIMER_1_MHZ;
    TIMER0_START = 1;
}

bool port_uart_get(uint8_t *byte)
{
    if (UART_RXDRDY == 0) {
        return false;
    }
    UART_RXDRDY = 0; /* first, since reading RXD raises it again for the next byte in the FIFO */
    *byte = (uint8_t)UART_RXD;
    return true;
}

void port_uart_put(uint8_t byte)
{
    UART_TXDRDY = 0;
    UART_TXD = byte;
    cortex_await(&UART_TXDRDY, 1, 1);
}

void port_idle(void)
{
    cortex_sleep(UART_INTERRUPT, &UART_RXDRDY, 1);
}

uint32_t port_tick_us(void)
{
    TIMER0_CAPTURE0 = 1;
    return TIMER0_CC0;
}

static void set_flash_mode(uint32_t mode)
{
    cortex_await(&NVMC_READY, 1, 1);
    NVMC_CONFIG = mode;
    cortex_await(&NVMC_READY, 1, 1);
}

void port_flash_erase(uint32_t offset)
{
    set_flash_mode(NVMC_ERASE);
    NVMC_ERASEPAGE = FLASH_BASE + offset;
    set_flash_mode(NVMC_READ_ONLY);
}

void port_flash_program(uint32_t offset, uint32_t word)
{
    set_flash_mode(NVMC_WRITE);
    REGISTER(FLASH_BASE + offset) = word;
    set_flash_mode(NVMC_READ_ONLY);
}
