/* The user's signing key, and the keys that they trust: a file each, outside every project. */
#include <dirent.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/error.h"
#include "base/platform.h"
#include "file/config_folder.h"
#include "file/files.h"
#include "file/path.h"
#include "share/share.h"
#include "value/value.h"

#define PREFIX "ed25519_"
#define BASE64 sodium_base64_VARIANT_URLSAFE_NO_PADDING

typedef struct pair {
    unsigned char public[crypto_sign_PUBLICKEYBYTES], secret[crypto_sign_SECRETKEYBYTES];
} pair;

static int trusted_file_path(char **out, const char *leaf)
{
    char name[sizeof "trusted/" + NAME_MAX];

    snprintf(name, sizeof name, "trusted/%s", leaf);
    return prov__config_folder_path(out, name);
}

static bool decode(unsigned char *out, size_t size, const char *text, size_t length)
{
    size_t got;

    return sodium_base642bin(out, size, text, length, NULL, &got, NULL, BASE64) == 0 && got == size;
}

static int parse_key(unsigned char out[crypto_sign_PUBLICKEYBYTES], const char *key)
{
    if (key && prov__starts_with(key, PREFIX) &&
        decode(out, crypto_sign_PUBLICKEYBYTES, key + strlen(PREFIX), strlen(key) - strlen(PREFIX)))
        return PROV_OK;
    return prov__fail(PROV_EINVAL,
                      "that is not a public key; ask its owner for what 'prov key show' prints");
}

static char *format_key(char out[PROV_KEY_SIZE], const pair *p)
{
    memcpy(out, PREFIX, sizeof PREFIX);
    sodium_bin2base64(out + strlen(PREFIX), PROV_KEY_SIZE - strlen(PREFIX), p->public,
                      sizeof p->public, BASE64);
    return out;
}

/* Whole, and only for its owner. Of two that make one at once, the first wins unless it is to be
 * replaced. */
static int write_private(const char *path, const char *line, bool replace)
{
    char *folder = NULL, *draft = NULL;
    int fd = -1, rc;

    if ((rc = prov__path_parent(&folder, path)) == PROV_OK &&
        (rc = prov__make_folders(folder)) == PROV_OK &&
        (rc = prov__scratch_name(&draft, folder)) == PROV_OK &&
        (chmod(folder, 0700) < 0 ||
         (fd = open(draft, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600)) < 0 ||
         dprintf(fd, "%s\n", line) < 0 || prov__sync(fd) < 0 ||
         (replace ? rename(draft, path) < 0 : link(draft, path) < 0 && errno != EEXIST)))
        rc = prov__fail_errno("cannot write '%s'", path);
    prov__close(&fd);
    prov__discard(draft);
    free(folder);
    return rc;
}

static int make_seed(const char *path)
{
    unsigned char seed[crypto_sign_SEEDBYTES];
    char text[64];
    int rc;

    randombytes_buf(seed, sizeof seed);
    rc =
        write_private(path, sodium_bin2base64(text, sizeof text, seed, sizeof seed, BASE64), false);
    sodium_memzero(seed, sizeof seed);
    sodium_memzero(text, sizeof text);
    return rc;
}

static int load_pair(pair *out, bool make)
{
    unsigned char seed[crypto_sign_SEEDBYTES];
    char text[128] = "", *path = NULL;
    struct stat info;
    size_t got;
    int fd = -1, rc;

    if ((rc = prov__digest_setup()) == PROV_OK &&
        (rc = prov__config_folder_path(&path, "secret-key")) == PROV_OK &&
        (!make || access(path, F_OK) == 0 || (rc = make_seed(path)) == PROV_OK) &&
        (rc = prov__open_regular(&fd, &info, path)) == PROV_OK &&
        (rc = prov__read_full(&got, fd, text, sizeof text - 1, 0, path)) == PROV_OK) {
        if (info.st_mode & 077)
            rc = prov__fail(PROV_EIO,
                            "others can read your secret key '%s'; run chmod 600 on it, or delete "
                            "it for a new one",
                            path);
        else if (!decode(seed, sizeof seed, text, strcspn(text, "\r\n")) ||
                 crypto_sign_seed_keypair(out->public, out->secret, seed) != 0)
            rc = prov__fail(
                PROV_EIO, "your secret key '%s' is damaged; restore it, or delete it for a new one",
                path);
    }
    sodium_memzero(seed, sizeof seed);
    sodium_memzero(text, sizeof text);
    prov__close(&fd);
    free(path);
    return rc;
}

static int own_key(char out[PROV_KEY_SIZE], bool make)
{
    pair p;
    int rc = load_pair(&p, make);

    if (rc == PROV_OK)
        format_key(out, &p);
    sodium_memzero(&p, sizeof p);
    return rc;
}

int prov_key_show(char out[PROV_KEY_SIZE])
{
    return out ? own_key(out, true) : prov__fail_null();
}

static int trust_path(char **out, const char *key)
{
    unsigned char bytes[crypto_sign_PUBLICKEYBYTES];
    int rc = parse_key(bytes, key);

    *out = NULL;
    return rc < 0 ? rc : trusted_file_path(out, key);
}

bool prov__key_is_trusted(const char *key)
{
    char own[PROV_KEY_SIZE], *path;
    bool trusted =
        trust_path(&path, key) == PROV_OK &&
        (access(path, F_OK) == 0 || (own_key(own, false) == PROV_OK && strcmp(own, key) == 0));

    free(path);
    return trusted;
}

int prov_key_trust(const char *key, const char *name)
{
    char *path = NULL;
    int rc;

    if ((rc = prov__digest_setup()) == PROV_OK && (rc = trust_path(&path, key)) == PROV_OK)
        rc = write_private(path, name ? name : "", true);
    free(path);
    return rc;
}

int prov_key_distrust(const char *key)
{
    char *path;
    int rc = trust_path(&path, key);

    if (rc == PROV_OK && unlink(path) < 0)
        rc = errno == ENOENT ? prov__fail(PROV_ENOTFOUND,
                                          "that key is not on your list; 'prov key list' shows it")
                             : prov__fail_errno("cannot remove '%s'", path);
    free(path);
    return rc;
}

int prov_key_list(char **json)
{
    prov__strings keys = {0};
    json_t *list;
    char *path;
    DIR *folder;
    int rc;

    if (!json)
        return prov__fail_null();
    list = json_array();
    folder = (rc = prov__config_folder_path(&path, "trusted")) == PROV_OK ? opendir(path) : NULL;
    for (struct dirent *entry; folder && rc == PROV_OK && (entry = readdir(folder));)
        rc = prov__starts_with(entry->d_name, PREFIX) ? prov__strings_add(&keys, entry->d_name)
                                                      : PROV_OK;
    if (folder)
        closedir(folder);
    prov__strings_sort(&keys);
    for (size_t i = 0; i < keys.count && rc == PROV_OK; i++) {
        prov__buffer name = {0};

        free(path);
        if ((rc = trusted_file_path(&path, keys.items[i])) == PROV_OK &&
            (rc = prov__read_file(&name, path, 65536)) == PROV_OK) {
            prov__buffer_truncate(&name, name.size ? strcspn(name.bytes, "\n") : 0);
            rc = prov__value_append(list, json_pack("{so so}", "key",
                                                    prov__value_text(keys.items[i]), "name",
                                                    prov__value_text(name.size ? name.bytes : "")));
        }
        prov__buffer_clear(&name);
    }
    prov__strings_clear(&keys);
    free(path);
    return prov__value_hand_over(json, list, rc);
}

/* ---- Signed objects: "KEY SIGNATURE\n", and then what is signed: "KIND LAYOUT\n" and JSON ---- */

int prov__sign(prov__buffer *out, const char *kind, const json_t *body)
{
    unsigned char signature[crypto_sign_BYTES];
    char key[PROV_KEY_SIZE], text[96];
    prov__buffer message = {0};
    pair p;
    int rc;

    prov__buffer_printf(&message, "%s %d\n", kind, PROV__LAYOUT);
    if ((rc = prov__value_print(&message, body, 0)) == PROV_OK &&
        (rc = load_pair(&p, true)) == PROV_OK) {
        crypto_sign_detached(signature, NULL, (unsigned char *)message.bytes, message.size,
                             p.secret);
        prov__buffer_printf(
            out, "%s %s\n", format_key(key, &p),
            sodium_bin2base64(text, sizeof text, signature, sizeof signature, BASE64));
        rc = prov__buffer_write(message.bytes, message.size, out);
    }
    sodium_memzero(&p, sizeof p);
    prov__buffer_clear(&message);
    return rc;
}

int prov__unwrap(json_t **body, char key[PROV_KEY_SIZE], const char *kind,
                 const prov__buffer *object)
{
    unsigned char public[crypto_sign_PUBLICKEYBYTES], signature[crypto_sign_BYTES];
    const char *text = object->size ? object->bytes : "", *end = strchr(text, '\n'),
               *message = end ? end + 1 : text;
    char heading[64];

    *body = NULL;
    snprintf(key, PROV_KEY_SIZE, "%s", text);
    snprintf(heading, sizeof heading, "%s %d\n", kind, PROV__LAYOUT);
    if (message - text <= PROV_KEY_SIZE || parse_key(public, key) < 0 ||
        !decode(signature, sizeof signature, text + PROV_KEY_SIZE,
                (size_t)(message - text) - PROV_KEY_SIZE - 1))
        return prov__fail(PROV_ECORRUPT, "it is malformed, or not signed");
    if (crypto_sign_verify_detached(signature, (const unsigned char *)message,
                                    object->size - (size_t)(message - text), public) != 0)
        return prov__fail(PROV_ECORRUPT, "its signature does not fit it");
    if (!prov__starts_with(message, heading))
        return prov__fail(PROV_EVERSION, "it is of another kind or a newer layout; upgrade prov");
    return prov_json_parse(body, message + strlen(heading), "its body");
}
