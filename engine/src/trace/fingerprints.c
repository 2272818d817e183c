#include "trace/fingerprints.h"

#include <fcntl.h>
#include <sodium.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/error.h"
#include "base/hex.h"
#include "file/config_folder.h"
#include "file/folders.h"
#include "file/path.h"
#include "file/scratch.h"
#include "store/transaction.h"

#define KEY_FILE "variables.key"

#define PROOF_PASSES 2
#define PROOF_MEMORY ((size_t)16 << 20)

/* ---- The key ---- */

/* One that others can read, or could have put there, keeps nothing from them. */
static bool read_key(prov__fingerprint_key *key, const char *path)
{
    int fd = open(path, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
    struct stat info;

    if (fd < 0)
        return false;

    bool is_private =
        fstat(fd, &info) == 0 && info.st_uid == geteuid() && !(info.st_mode & (S_IRWXG | S_IRWXO));
    bool is_read = is_private && read(fd, key->bytes, sizeof key->bytes) == sizeof key->bytes;
    close(fd);
    return is_read;
}

/* It takes its name only when it is whole, and only if no other process was quicker. */
static void write_new_key(const char *path)
{
    unsigned char bytes[PROV__FINGERPRINT_KEY_BYTES];
    char *folder = NULL;
    char *draft = NULL;

    if (prov__path_parent(&folder, path) == PROV_OK && prov__make_folders(folder) == PROV_OK &&
        prov__scratch_name(&draft, folder) == PROV_OK) {
        int fd = open(draft, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, S_IRUSR | S_IWUSR);

        randombytes_buf(bytes, sizeof bytes);
        if (fd >= 0 && write(fd, bytes, sizeof bytes) == sizeof bytes && link(draft, path) < 0)
            errno = 0; /* the other's key will do */
        if (fd >= 0)
            close(fd);
    }
    prov__discard(draft);
    free(folder);
}

static bool read_or_make_key(prov__fingerprint_key *key, const char *path)
{
    if (read_key(key, path))
        return true;
    write_new_key(path);
    return read_key(key, path);
}

void prov__fingerprint_key_load(prov__fingerprint_key *key)
{
    char fallback[64];
    char *path = NULL;

    if (key->is_loaded)
        return;
    if (prov__config_folder_path(&path, KEY_FILE) == PROV_OK)
        key->is_loaded = read_or_make_key(key, path);
    free(path);
    if (key->is_loaded)
        return;

    /* The home folder may be read-only, as on the nodes of some clusters. */
    snprintf(fallback, sizeof fallback, "/tmp/.prov-%lu-" KEY_FILE, (unsigned long)geteuid());
    if (!read_or_make_key(key, fallback))
        randombytes_buf(key->bytes, sizeof key->bytes);
    key->is_loaded = true;
}

/* ---- Fingerprints ---- */

static prov__fingerprint keyed_digest(const prov__fingerprint_key *key, const char *label,
                                      const void *bytes, size_t size)
{
    unsigned char digest[PROV__FINGERPRINT_BYTES];
    crypto_generichash_state state;
    prov__fingerprint fingerprint;

    crypto_generichash_init(&state, key->bytes, sizeof key->bytes, sizeof digest);
    crypto_generichash_update(&state, (const unsigned char *)label, strlen(label) + 1);
    crypto_generichash_update(&state, bytes, size);
    crypto_generichash_final(&state, digest, sizeof digest);
    prov__hex(fingerprint.text, digest, sizeof digest);
    return fingerprint;
}

prov__fingerprint prov__fingerprint_of(const prov__fingerprint_key *key, const char *name,
                                       const char *value)
{
    /* With its NUL, so that an empty value differs from none. */
    return keyed_digest(key, name, value ? value : "", value ? strlen(value) + 1 : 0);
}

prov__fingerprint prov__fingerprint_key_id(const prov__fingerprint_key *key)
{
    return prov__fingerprint_of(key, "", NULL);
}

/* ---- Proofs ---- */

static int work_out_proof(prov__fingerprint *out, const char *salt, const prov__digest *values)
{
    prov__digest salt_bytes = prov__digest_of(salt, strlen(salt));
    unsigned char proof[PROV__FINGERPRINT_BYTES];

    _Static_assert(sizeof salt_bytes.bytes >= crypto_pwhash_SALTBYTES, "the salt must be whole");
    if (crypto_pwhash(proof, sizeof proof, (const char *)values->bytes, sizeof values->bytes,
                      salt_bytes.bytes, PROOF_PASSES, PROOF_MEMORY,
                      crypto_pwhash_ALG_ARGON2ID13) != 0)
        return prov__fail_memory();
    prov__hex(out->text, proof, sizeof proof);
    return PROV_OK;
}

static int recall_proof(bool *found, prov__fingerprint *out, prov__db *db, const char *question)
{
    prov__rows rows = prov__query(db, "SELECT answer FROM proof WHERE question = ?1",
                                  PROV__ARGS(arg_text(question)));

    *found = prov__rows_next(&rows) && prov__column_blob(out->text, sizeof out->text - 1, &rows, 0);
    out->text[sizeof out->text - 1] = '\0';
    return prov__rows_finish(&rows, PROV_OK);
}

static int remember_proof(prov__core *core, const char *question, const prov__fingerprint *proof)
{
    int rc;

    if (core->db.read_only)
        return PROV_OK;
    if ((rc = prov__core_begin(core, PROV__WRITE)) < 0)
        return rc;
    rc = prov__execute(&core->db, "INSERT OR REPLACE INTO proof VALUES (?1, ?2)",
                       PROV__ARGS(arg_text(question), arg_text(proof->text)));
    return prov__core_end(core, rc);
}

int prov__proof_of(prov__fingerprint *out, prov__core *core, const prov__fingerprint_key *key,
                   const char *salt, const prov__digest *values)
{
    prov__fingerprint question = keyed_digest(key, salt, values->bytes, sizeof values->bytes);
    bool found;
    int rc;

    if ((rc = recall_proof(&found, out, &core->db, question.text)) < 0 || found)
        return rc;
    if ((rc = work_out_proof(out, salt, values)) < 0)
        return rc;
    return remember_proof(core, question.text, out);
}
