/* Signed messages, and the rules that a signing node keeps against replays. It is a file of its
 * own, so that firmware which does not sign does not link it. */
#include "mg_private.h"

enum { MARK = 0xc1, TAG_SIZE = MG_SIGNATURE_SIZE - 1 };

size_t mg_sign(const uint8_t key[MG_KEY_SIZE], uint8_t *buffer, size_t size)
{
    uint8_t digest[MG_DIGEST_SIZE];
    mg_hmac(key, MG_KEY_SIZE, buffer + MG_SIGNATURE_SIZE, size, digest);
    buffer[0] = MARK;
    for (uint8_t i = 0; i < TAG_SIZE; i++)
        buffer[1 + i] = digest[i];
    return MG_SIGNATURE_SIZE + size;
}

/* Every byte is compared, so that the time taken does not tell how many were right. */
static bool is_signed_by(const uint8_t *key, const uint8_t *message, size_t size)
{
    uint8_t digest[MG_DIGEST_SIZE], wrong = 0;
    if (size < MG_SIGNATURE_SIZE || size > MG_COMMAND_MAX || message[0] != MARK)
        return false;
    mg_hmac(key, MG_KEY_SIZE, message + MG_SIGNATURE_SIZE, size - MG_SIGNATURE_SIZE, digest);
    for (uint8_t i = 0; i < TAG_SIZE; i++)
        wrong |= (uint8_t)(message[1 + i] ^ digest[i]);
    return !wrong;
}

mg_status mg_take_signed(mg_node *node, const uint8_t key[MG_KEY_SIZE], const uint8_t *message,
                         size_t size, mg_new_boot *new_boot)
{
    uint32_t lease_left_ms = node->lease_left_ms;
    mg_status status;
    if (!is_signed_by(key, message, size))
        return MG_INVALID;
    status = mg_take(node, message + MG_SIGNATURE_SIZE, size - MG_SIGNATURE_SIZE);
    if (status == MG_RENEWED) /* rule 8 */
        node->lease_left_ms = lease_left_ms;
    if (node->cmd > MG_INT32_MAX) { /* rule 9 */
        node->boot = new_boot();
        node->cmd = 0;
    }
    return status;
}
