/* An STM32F405 at 2.7 to 3.6 V on its 16 MHz internal oscillator, which needs no wait states and no
 * particular crystal. USART1 sends on PA9 and receives on PA10. Registers are named as in RM0090.
 */
#include "port.h"

#include "cortex_m.h"

#define CLOCK_HZ 16000000u /* of the core and both buses, as after reset */
#define BAUD 115200u

#define RCC_AHB1ENR REGISTER(0x40023830u)
#define RCC_APB1ENR REGISTER(0x40023840u)
#define RCC_APB2ENR REGISTER(0x40023844u)
#define RCC_GPIOAEN (1u << 0)
#define RCC_TIM2EN (1u << 0)
#define RCC_USART1EN (1u << 4)

#define GPIOA_MODER REGISTER(0x40020000u)
#define GPIOA_PUPDR REGISTER(0x4002000Cu)
#define GPIOA_AFRH REGISTER(0x40020024u)
#define MODE_ALTERNATE 2u
#define PULL_UP 1u
#define FUNCTION_USART1 7u
#define TX_PIN 9u
#define RX_PIN 10u

#define USART1_SR REGISTER(0x40011000u)
#define USART1_DR REGISTER(0x40011004u)
#define USART1_BRR REGISTER(0x40011008u)
#define USART1_CR1 REGISTER(0x4001100Cu)
#define USART_ORE (1u << 3)
#define USART_RXNE (1u << 5)
#define USART_TC (1u << 6)
#define USART_RE (1u << 2)
#define USART_TE (1u << 3)
#define USART_RXNEIE (1u << 5)
#define USART_UE (1u << 13)
#define USART1_INTERRUPT 37u

#define TIM2_CR1 REGISTER(0x40000000u)
#define TIM2_EGR REGISTER(0x40000014u)
#define TIM2_CNT REGISTER(0x40000024u)
#define TIM2_PSC REGISTER(0x40000028u)
#define TIM2_ARR REGISTER(0x4000002Cu)
#define TIM_CEN 1u
#define TIM_UG 1u

#define FLASH_KEYR REGISTER(0x40023C04u)
#define FLASH_SR REGISTER(0x40023C0Cu)
#define FLASH_CR REGISTER(0x40023C10u)
#define FLASH_KEY1 0x45670123u
#define FLASH_KEY2 0xCDEF89ABu
#define FLASH_ERRORS 0xF2u
#define FLASH_BSY (1u << 16)
#define FLASH_PG (1u << 0)
#define FLASH_SER (1u << 1)
#define FLASH_SNB(sector) ((sector) << 3)
#define FLASH_PSIZE_32 (2u << 8)
#define FLASH_STRT (1u << 16)
#define FLASH_LOCK (1u << 31)

/* The pin's fields are zero after reset. */
static void give_to_usart(uint32_t pin)
{
    GPIOA_AFRH |= FUNCTION_USART1 << 4u * (pin - 8u);
    GPIOA_PUPDR |= PULL_UP << 2u * pin;
    GPIOA_MODER |= MODE_ALTERNATE << 2u * pin;
}

void port_init(void)
{
    RCC_AHB1ENR |= RCC_GPIOAEN;
    RCC_APB1ENR |= RCC_TIM2EN;
    RCC_APB2ENR |= RCC_USART1EN;
    (void)RCC_APB2ENR; /* a clock takes a few cycles to reach its peripheral */

    give_to_usart(TX_PIN);
    give_to_usart(RX_PIN);
    USART1_BRR = (CLOCK_HZ + BAUD / 2u) / BAUD; /* 139, which is 0.08 % slow */
    USART1_CR1 = USART_UE | USART_TE | USART_RE | USART_RXNEIE;

    TIM2_PSC = CLOCK_HZ / 1000000u - 1u;
    TIM2_ARR = UINT32_MAX;
    TIM2_EGR = TIM_UG; /* loads the prescaler */
    TIM2_CR1 = TIM_CEN;
}

bool port_uart_get(uint8_t *byte)
{
    /* Reading SR and then DR also clears an overrun. */
    if ((USART1_SR & (USART_RXNE | USART_ORE)) == 0) {
        return false;
    }
    *byte = (uint8_t)USART1_DR;
    return true;
}

void port_uart_put(uint8_t byte)
{
    (void)USART1_SR; /* reading SR and then writing DR clears TC */
    USART1_DR = byte;
    cortex_await(&USART1_SR, USART_TC, USART_TC);
}

void port_idle(void)
{
    cortex_sleep(USART1_INTERRUPT, &USART1_SR, USART_RXNE | USART_ORE);
}

uint32_t port_tick_us(void)
{
    return TIM2_CNT;
}

static void unlock_flash(uint32_t operation)
{
    if ((FLASH_CR & FLASH_LOCK) != 0) {
        FLASH_KEYR = FLASH_KEY1;
        FLASH_KEYR = FLASH_KEY2;
    }
    FLASH_SR = FLASH_ERRORS;
    FLASH_CR = FLASH_PSIZE_32 | operation;
}

static void lock_flash(void)
{
    __asm__ volatile("dsb" ::: "memory");
    cortex_await(&FLASH_SR, FLASH_BSY, 0);
    FLASH_CR = FLASH_LOCK;
}

/* Only the 128 KiB sectors serve as pages. The first of them, at 128 KiB, is sector 5. The flash
 * caches are off, as after reset, so nothing stale is read back. */
void port_flash_erase(uint32_t offset)
{
    unlock_flash(FLASH_SER | FLASH_SNB(4u + offset / PAGE_SIZE_BYTES));
    FLASH_CR |= FLASH_STRT;
    lock_flash();
}

void port_flash_program(uint32_t offset, uint32_t word)
{
    unlock_flash(FLASH_PG);
    REGISTER(FLASH_BASE + offset) = word;
    lock_flash();
}
