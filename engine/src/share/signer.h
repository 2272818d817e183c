/* Signers: the user's own signing key, and the others whom they trust.
 *
 * A signer is known by the text of their public key. The secret key, and each trusted signer, is a
 * file in the user's configuration folder. */
#ifndef PROV__SHARE_SIGNER_H
#define PROV__SHARE_SIGNER_H

#include <prov/remote.h>

#include "base/buffer.h"

#define PROV__SIGNATURE_SIZE 96 /* of its text */

/* Whether it is the user's own, or on their list. In doubt, false. */
int prov__signer_is_trusted(bool *out, const char *signer);

/* Signs a message as the user, whose signing key is made if they have none. */
int prov__sign(char signer[PROV_KEY_SIZE], char signature[PROV__SIGNATURE_SIZE],
               const prov__buffer *message);

typedef enum prov__signature_state {
    PROV__SIGNATURE_GOOD,
    PROV__SIGNATURE_MALFORMED, /* the signer or the signature cannot be decoded */
    PROV__SIGNATURE_WRONG
} prov__signature_state;

/* Whether that signer signed the message. It does not ask whether the signer is trusted. */
prov__signature_state prov__signature_check(const char *signer, const char *signature,
                                            size_t signature_length, const char *message,
                                            size_t message_size);

#endif
