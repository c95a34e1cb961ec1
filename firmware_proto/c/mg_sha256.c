/* SHA-256 (FIPS 180-4) and HMAC (RFC 2104), written for size: a byte at a time, with no unrolling. */
#include "mg_private.h"

/* An AVR copies constants into its little RAM, unless it is told to read them from flash. Its
 * 32-bit arithmetic is long, so inlining would cost a tenth more. */
#ifdef __AVR__
#include <avr/pgmspace.h>
#define IN_FLASH PROGMEM
#define NOT_INLINE __attribute__((noinline))
#define READ(word) pgm_read_dword(&(word))
#else
#define IN_FLASH
#define NOT_INLINE
#define READ(word) (word)
#endif

enum { BLOCK_SIZE = 64, INNER_PAD = 0x36, OUTER_PAD = 0x5c };

/* The fractions of the square roots of the first 8 primes, and of the cube roots of the first 64. */
static const uint32_t FIRST_HASH[8] IN_FLASH = {
    0x6a09e667, 0xbb67ae85, 0x3c6ef372, 0xa54ff53a, 0x510e527f, 0x9b05688c, 0x1f83d9ab, 0x5be0cd19};
static const uint32_t ROUND_CONSTANTS[64] IN_FLASH = {
    0x428a2f98, 0x71374491, 0xb5c0fbcf, 0xe9b5dba5, 0x3956c25b, 0x59f111f1, 0x923f82a4, 0xab1c5ed5,
    0xd807aa98, 0x12835b01, 0x243185be, 0x550c7dc3, 0x72be5d74, 0x80deb1fe, 0x9bdc06a7, 0xc19bf174,
    0xe49b69c1, 0xefbe4786, 0x0fc19dc6, 0x240ca1cc, 0x2de92c6f, 0x4a7484aa, 0x5cb0a9dc, 0x76f988da,
    0x983e5152, 0xa831c66d, 0xb00327c8, 0xbf597fc7, 0xc6e00bf3, 0xd5a79147, 0x06ca6351, 0x14292967,
    0x27b70a85, 0x2e1b2138, 0x4d2c6dfc, 0x53380d13, 0x650a7354, 0x766a0abb, 0x81c2c92e, 0x92722c85,
    0xa2bfe8a1, 0xa81a664b, 0xc24b8b70, 0xc76c51a3, 0xd192e819, 0xd6990624, 0xf40e3585, 0x106aa070,
    0x19a4c116, 0x1e376c08, 0x2748774c, 0x34b0bcb5, 0x391c0cb3, 0x4ed8aa4a, 0x5b9cca4f, 0x682e6ff3,
    0x748f82ee, 0x78a5636f, 0x84c87814, 0x8cc70208, 0x90befffa, 0xa4506ceb, 0xbef9a3f7, 0xc67178f2};

/* `words` is the block that is being filled, and then the last 16 words of its schedule. */
typedef struct {
    uint16_t size;
    uint32_t hash[8], words[16];
} sha256;

NOT_INLINE static uint32_t rotated(uint32_t word, uint8_t by)
{
    return word >> by | word << (32 - by);
}

/* The part that all four of the standard's sigma functions share. */
NOT_INLINE static uint32_t mixed(uint32_t word, uint8_t first, uint8_t second)
{
    return rotated(word, first) ^ rotated(word, second);
}

/* Takes the schedule's oldest word, and works out a new one. */
static uint32_t next_word(uint32_t *w)
{
    uint32_t oldest = w[0];
    uint32_t newest = (mixed(w[1], 7, 18) ^ w[1] >> 3) + (mixed(w[14], 17, 19) ^ w[14] >> 10);
    newest += oldest + w[9];
    for (uint8_t i = 0; i < 15; i++)
        w[i] = w[i + 1];
    w[15] = newest;
    return oldest;
}

static void compress(sha256 *state)
{
    uint32_t v[8]; /* the standard's a to h */
    for (uint8_t i = 0; i < 8; i++)
        v[i] = state->hash[i];
    for (uint8_t round = 0; round < 64; round++) {
        uint32_t sum = next_word(state->words) + READ(ROUND_CONSTANTS[round]) + v[7];
        sum += mixed(v[4], 6, 11) ^ rotated(v[4], 25);
        sum += v[6] ^ (v[4] & (v[5] ^ v[6]));
        v[3] += sum;
        sum += mixed(v[0], 2, 13) ^ rotated(v[0], 22);
        sum += (v[0] & v[1]) | (v[2] & (v[0] | v[1]));
        for (uint8_t i = 7; i; i--)
            v[i] = v[i - 1];
        v[0] = sum;
    }
    for (uint8_t i = 0; i < 8; i++)
        state->hash[i] += v[i];
}

static void add_byte(sha256 *state, uint8_t byte)
{
    uint32_t *word = &state->words[state->size / 4 % 16];
    *word = *word << 8 | byte;
    if (++state->size % BLOCK_SIZE == 0)
        compress(state);
}

/* One of HMAC's two passes: the hash of the padded key and the message, which `digest` may be. */
static void hash_with_key(const uint8_t *key, uint8_t key_size, uint8_t pad, const uint8_t *message,
                          size_t size, uint8_t *digest)
{
    sha256 state = {0};
    uint16_t bits = (uint16_t)(8 * (BLOCK_SIZE + size));
    for (uint8_t i = 0; i < 8; i++)
        state.hash[i] = READ(FIRST_HASH[i]);
    for (uint8_t i = 0; i < BLOCK_SIZE; i++)
        add_byte(&state, i < key_size ? key[i] ^ pad : pad);
    while (size--)
        add_byte(&state, *message++);
    add_byte(&state, 0x80);
    while (state.size % BLOCK_SIZE != BLOCK_SIZE - 8)
        add_byte(&state, 0);
    for (uint8_t i = 0; i < 6; i++) /* the length has 8 bytes, of which these are always 0 */
        add_byte(&state, 0);
    add_byte(&state, (uint8_t)(bits >> 8));
    add_byte(&state, (uint8_t)bits);
    for (uint8_t i = MG_DIGEST_SIZE; i--; state.hash[i / 4] >>= 8)
        digest[i] = (uint8_t)state.hash[i / 4];
}

void mg_hmac(const uint8_t *key, uint8_t key_size, const uint8_t *message, size_t size,
             uint8_t digest[MG_DIGEST_SIZE])
{
    hash_with_key(key, key_size, INNER_PAD, message, size, digest);
    hash_with_key(key, key_size, OUTER_PAD, digest, MG_DIGEST_SIZE, digest);
}
