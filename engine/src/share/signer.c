#include "share/signer.h"

#include <dirent.h>
#include <fcntl.h>
#include <limits.h>
#include <sodium.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/error.h"
#include "base/platform.h"
#include "base/strings.h"
#include "digest/digest.h"
#include "file/config_folder.h"
#include "file/files.h"
#include "file/folders.h"
#include "file/path.h"
#include "file/scratch.h"
#include "value/json_bytes.h"
#include "value/json_print.h"
#include "value/value.h"

#define SIGNER_PREFIX "ed25519_"
#define BASE64        sodium_base64_VARIANT_URLSAFE_NO_PADDING

#define SECRET_FILE          "secret-key" /* holds the seed of the key pair */
#define SEED_TEXT_SIZE       128
#define TRUSTED_FOLDER       "trusted" /* a file for each signer, which holds a name for them */
#define TRUST_FILE_BYTES_MAX 65536

typedef struct key_pair {
    unsigned char public[crypto_sign_PUBLICKEYBYTES];
    unsigned char secret[crypto_sign_SECRETKEYBYTES];
} key_pair;

/* ---- Keys as text ---- */

/* True if the text is Base64 for exactly `size` bytes. */
static bool decode(unsigned char *out, size_t size, const char *text, size_t length)
{
    size_t got;

    return sodium_base642bin(out, size, text, length, NULL, &got, NULL, BASE64) == 0 && got == size;
}

static bool parse_signer(unsigned char out[crypto_sign_PUBLICKEYBYTES], const char *signer)
{
    if (!signer || !prov__starts_with(signer, SIGNER_PREFIX))
        return false;

    const char *encoded = signer + strlen(SIGNER_PREFIX);
    return decode(out, crypto_sign_PUBLICKEYBYTES, encoded, strlen(encoded));
}

static void format_signer(char out[PROV_KEY_SIZE], const key_pair *pair)
{
    memcpy(out, SIGNER_PREFIX, sizeof SIGNER_PREFIX);
    sodium_bin2base64(out + strlen(SIGNER_PREFIX), PROV_KEY_SIZE - strlen(SIGNER_PREFIX),
                      pair->public, sizeof pair->public, BASE64);
}

/* ---- Private files ---- */

/* Unless it is to be replaced, a file that another program has just made there stays. */
static bool publish(const char *draft, const char *path, bool replace)
{
    if (replace)
        return rename(draft, path) == 0;
    return link(draft, path) == 0 || errno == EEXIST;
}

/* Writes a file of one line, which appears whole and which only its owner can read. */
static int write_private(const char *path, const char *line, bool replace)
{
    char *folder = NULL;
    char *draft = NULL;
    int fd = -1;
    int rc;

    if ((rc = prov__path_parent(&folder, path)) < 0)
        goto done;
    if ((rc = prov__make_folders(folder)) < 0)
        goto done;
    if ((rc = prov__scratch_name(&draft, folder)) < 0)
        goto done;

    if (chmod(folder, 0700) == 0)
        fd = open(draft, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    if (fd < 0 || dprintf(fd, "%s\n", line) < 0 || prov__sync(fd) < 0 ||
        !publish(draft, path, replace))
        rc = prov__fail_errno("cannot write '%s'", path);
done:
    prov__close(&fd);
    prov__discard(draft);
    free(folder);
    return rc;
}

/* ---- The user's own signing key ---- */

static int make_secret_file(const char *path)
{
    unsigned char seed[crypto_sign_SEEDBYTES];
    char text[SEED_TEXT_SIZE];

    randombytes_buf(seed, sizeof seed);
    sodium_bin2base64(text, sizeof text, seed, sizeof seed, BASE64);
    int rc = write_private(path, text, false);

    sodium_memzero(seed, sizeof seed);
    sodium_memzero(text, sizeof text);
    return rc;
}

static int read_secret_file(key_pair *out, const char *path)
{
    unsigned char seed[crypto_sign_SEEDBYTES];
    char text[SEED_TEXT_SIZE] = "";
    struct stat info;
    size_t got;
    int fd = -1;
    int rc;

    if ((rc = prov__open_regular(&fd, &info, path)) < 0)
        goto done;
    if ((rc = prov__read_full(&got, fd, text, sizeof text - 1, 0, path)) < 0)
        goto done;

    if (info.st_mode & (S_IRWXG | S_IRWXO))
        rc = prov__fail(PROV_EIO,
                        "others can read your secret key '%s'; "
                        "run chmod 600 on it, or delete it for a new one",
                        path);
    else if (!decode(seed, sizeof seed, text, strcspn(text, "\r\n")) ||
             crypto_sign_seed_keypair(out->public, out->secret, seed) != 0)
        rc = prov__fail(PROV_EIO,
                        "your secret key '%s' is damaged; restore it, or delete it for a new one",
                        path);
done:
    sodium_memzero(seed, sizeof seed);
    sodium_memzero(text, sizeof text);
    prov__close(&fd);
    return rc;
}

/* The caller wipes *out. */
static int load_key_pair(key_pair *out, bool make_if_missing)
{
    char *path;
    int rc;

    if ((rc = prov__digest_setup()) < 0)
        return rc;
    if ((rc = prov__config_folder_path(&path, SECRET_FILE)) < 0)
        return rc;

    if (make_if_missing && access(path, F_OK) != 0)
        rc = make_secret_file(path);
    if (rc == PROV_OK)
        rc = read_secret_file(out, path);
    free(path);
    return rc;
}

static int own_signer(char out[PROV_KEY_SIZE], bool make_if_missing)
{
    key_pair pair;
    int rc = load_key_pair(&pair, make_if_missing);

    if (rc == PROV_OK)
        format_signer(out, &pair);
    sodium_memzero(&pair, sizeof pair);
    return rc;
}

int prov_key_show(char out[PROV_KEY_SIZE])
{
    if (!out)
        return prov__fail_null();
    return own_signer(out, true);
}

/* ---- Signatures ---- */

int prov__sign(char signer[PROV_KEY_SIZE], char signature[PROV__SIGNATURE_SIZE],
               const prov__buffer *message)
{
    key_pair pair;
    int rc = load_key_pair(&pair, true);

    if (rc == PROV_OK) {
        unsigned char bytes[crypto_sign_BYTES];

        crypto_sign_detached(bytes, NULL, (const unsigned char *)message->bytes, message->size,
                             pair.secret);
        sodium_bin2base64(signature, PROV__SIGNATURE_SIZE, bytes, sizeof bytes, BASE64);
        format_signer(signer, &pair);
    }
    sodium_memzero(&pair, sizeof pair);
    return rc;
}

prov__signature_state prov__signature_check(const char *signer, const char *signature,
                                            size_t signature_length, const char *message,
                                            size_t message_size)
{
    unsigned char public[crypto_sign_PUBLICKEYBYTES];
    unsigned char bytes[crypto_sign_BYTES];

    if (!parse_signer(public, signer) || !decode(bytes, sizeof bytes, signature, signature_length))
        return PROV__SIGNATURE_MALFORMED;
    if (crypto_sign_verify_detached(bytes, (const unsigned char *)message, message_size, public))
        return PROV__SIGNATURE_WRONG;
    return PROV__SIGNATURE_GOOD;
}

/* ---- Trusted signers ---- */

static int path_in_trusted_folder(char **out, const char *leaf)
{
    char name[sizeof(TRUSTED_FOLDER "/") + NAME_MAX];

    snprintf(name, sizeof name, TRUSTED_FOLDER "/%s", leaf);
    return prov__config_folder_path(out, name);
}

/* The signer's text may come from a remote, so it is checked before it becomes part of a path. */
static int trust_file_path(char **out, const char *signer)
{
    unsigned char public[crypto_sign_PUBLICKEYBYTES];

    *out = NULL;
    if (!parse_signer(public, signer))
        return prov__fail(
            PROV_EINVAL, "that is not a public key; ask its owner for what 'prov key show' prints");
    return path_in_trusted_folder(out, signer);
}

int prov__signer_is_trusted(bool *out, const char *signer)
{
    char own[PROV_KEY_SIZE];
    char *path;
    int rc = trust_file_path(&path, signer);

    *out = rc == PROV_OK && access(path, F_OK) == 0;
    free(path);

    /* The user's own signing key is always trusted. None is made just to ask this. */
    if (rc == PROV_OK && !*out) {
        rc = own_signer(own, false);
        *out = rc == PROV_OK && strcmp(own, signer) == 0;
    }

    /* Text that is no key, and a user who has none, are answers. A lack of memory is not. */
    return rc == PROV_ENOMEM ? rc : PROV_OK;
}

int prov_key_trust(const char *key, const char *name)
{
    char *path;
    int rc;

    if ((rc = prov__digest_setup()) < 0)
        return rc;
    if ((rc = trust_file_path(&path, key)) < 0)
        return rc;

    rc = write_private(path, name ? name : "", true);
    free(path);
    return rc;
}

int prov_key_distrust(const char *key)
{
    char *path;
    int rc;

    if ((rc = trust_file_path(&path, key)) < 0)
        return rc;

    if (unlink(path) < 0) {
        if (errno == ENOENT)
            rc = prov__fail(PROV_ENOTFOUND,
                            "that key is not on your list; 'prov key list' shows it");
        else
            rc = prov__fail_errno("cannot remove '%s'", path);
    }
    free(path);
    return rc;
}

/* A folder that cannot be opened lists nobody. */
static int list_trusted(prov__strings *out)
{
    char *path;
    int rc;

    if ((rc = prov__config_folder_path(&path, TRUSTED_FOLDER)) < 0)
        return rc;

    DIR *folder = opendir(path);
    free(path);
    if (!folder)
        return PROV_OK;

    while (rc == PROV_OK) {
        const struct dirent *file = readdir(folder);

        if (!file)
            break;
        if (prov__starts_with(file->d_name, SIGNER_PREFIX))
            rc = prov__strings_add(out, file->d_name);
    }
    closedir(folder);
    prov__strings_sort(out);
    return rc;
}

/* Appends {key, name} to the list. */
static int describe_trusted(json_t *list, const char *signer)
{
    prov__buffer text = {0};
    char *path;
    int rc;

    if ((rc = path_in_trusted_folder(&path, signer)) < 0)
        return rc;
    if ((rc = prov__read_file(&text, path, TRUST_FILE_BYTES_MAX)) < 0)
        goto done;

    const char *name = "";
    if (text.size > 0) {
        prov__buffer_truncate(&text, strcspn(text.bytes, "\n"));
        name = text.bytes;
    }
    rc = prov__value_append(list, json_pack("{so so}", "key", prov__value_text(signer), "name",
                                            prov__value_text(name)));
done:
    prov__buffer_clear(&text);
    free(path);
    return rc;
}

int prov_key_list(char **json)
{
    if (!json)
        return prov__fail_null();

    json_t *list = json_array();
    prov__strings signers = {0};
    int rc = list_trusted(&signers);

    for (size_t i = 0; i < signers.count && rc == PROV_OK; i++)
        rc = describe_trusted(list, signers.items[i]);
    prov__strings_clear(&signers);
    return prov__value_hand_over(json, list, rc);
}
