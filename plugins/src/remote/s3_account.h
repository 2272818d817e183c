/* Who reaches S3 and where: from a remote's settings, and from the variables and files that other
 * S3 clients read. Nothing else is asked, and no message shows a key or a token. */
#ifndef PROV__REMOTE_S3_ACCOUNT_H
#define PROV__REMOTE_S3_ACCOUNT_H

#include <prov/json.h>

/* It starts zeroed. */
typedef struct prov__s3_account {
    char *key_id;
    char *secret;
    char *token; /* of a session; may be NULL */
    char *region;
    char *endpoint; /* NULL for Amazon's own */
} prov__s3_account;

/* Reads `profile`, `region` and `endpoint` in the settings. Clear the account even after a failure. */
int prov__s3_account_read(prov__s3_account *out, const json_t *settings);

void prov__s3_account_clear(prov__s3_account *account);

/* The HTTP address of s3://BUCKET or s3://BUCKET/PREFIX. The caller frees it. */
int prov__s3_address(char **out, const prov__s3_account *account, const char *url);

#endif
