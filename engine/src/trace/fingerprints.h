/* Telling whether variables have the values that they had, without storing those: any may be a
 * password, and records are shared.
 *
 * A fingerprint is a digest under a key that only its user has, and that is kept outside every
 * store. It is quick, and tells others nothing. For those others there is one proof for all of a
 * run's values together. That is a salted Argon2id digest, so each guess at the values costs what a
 * check does: 16 MiB, and some tens of milliseconds. A store remembers the proofs that it has had to
 * work out, by their fingerprints; this module owns the table `proof`. */
#ifndef PROV__TRACE_FINGERPRINTS_H
#define PROV__TRACE_FINGERPRINTS_H

#include "store/folder.h"

#define PROV__FINGERPRINT_KEY_BYTES 32
#define PROV__FINGERPRINT_BYTES     16

/* Starts zeroed. */
typedef struct prov__fingerprint_key {
    unsigned char bytes[PROV__FINGERPRINT_KEY_BYTES];
    bool is_loaded;
} prov__fingerprint_key;

typedef struct prov__fingerprint {
    char text[2 * PROV__FINGERPRINT_BYTES + 1];
} prov__fingerprint;

/* Reads the user's key, or makes it. With nowhere to keep one, it is good for this handle alone. */
void prov__fingerprint_key_load(prov__fingerprint_key *key);

/* `value` is NULL for a variable that is not set. */
prov__fingerprint prov__fingerprint_of(const prov__fingerprint_key *key, const char *name,
                                       const char *value);
/* What a record knows the key by. It is also the salt of that record's proof. */
prov__fingerprint prov__fingerprint_key_id(const prov__fingerprint_key *key);

/* The proof for the values whose plain digest this is, under the salt of anyone's key. */
int prov__proof_of(prov__fingerprint *out, prov__core *core, const prov__fingerprint_key *key,
                   const char *salt, const prov__digest *values);

#endif
