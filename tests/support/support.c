#include "support.h"

#include <errno.h>
#include <ftw.h>
#include <jansson.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define WALK_DESCRIPTORS 16 /* how many folders nftw() may hold open */

static char scratch[PATH_MAX];

int folder_setup(void **state)
{
    (void)state;
    const char *parent = getenv("TMPDIR");

    snprintf(scratch, sizeof scratch, "%s/prov-test-XXXXXX", parent ? parent : "/tmp");
    if (!mkdtemp(scratch))
        return -1;

    /* Some tests go on as another user, who must be able to enter. */
    if (chmod(scratch, 0755) < 0 || chdir(scratch) < 0)
        return -1;

    /* Keep the user's own store and settings out of reach. */
    unsetenv("PROV_STORE");
    unsetenv("XDG_CONFIG_HOME");
    return setenv("HOME", scratch, 1);
}

static int unlock_folder(const char *path, const struct stat *status, int kind, struct FTW *walk)
{
    (void)status;
    (void)walk;

    if (kind != FTW_D && kind != FTW_DNR)
        return 0;
    return chmod(path, 0700);
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *walk)
{
    (void)status;
    (void)kind;
    (void)walk;
    return remove(path);
}

int folder_teardown(void **state)
{
    (void)state;

    if (chdir("/") < 0)
        return -1;

    /* A test may leave folders that cannot be written, and so not emptied. */
    if (nftw(scratch, unlock_folder, WALK_DESCRIPTORS, FTW_PHYS) < 0)
        return -1;
    return nftw(scratch, remove_entry, WALK_DESCRIPTORS, FTW_DEPTH | FTW_PHYS);
}

void check_result(int rc, int code, const char *fragment, const char *call, const char *file,
                  int line)
{
    if (rc != code) {
        print_error("%s\n  gave %d, not %d: %s\n", call, rc, code,
                    rc < 0 ? prov_error_message() : "no error");
        _fail(file, line);
    }
    if (fragment)
        check_contains(prov_error_message(), fragment, file, line);
}

void check_contains(const char *text, const char *fragment, const char *file, int line)
{
    if (!text || !strstr(text, fragment)) {
        print_error("\"%s\" is not in: %s\n", fragment, text ? text : "(null)");
        _fail(file, line);
    }
}

/* The value at a path such as "cell.0", or NULL. */
static json_t *value_at(json_t *value, const char *path)
{
    while (value && *path) {
        size_t length = strcspn(path, ".");

        if (json_is_array(value))
            value = json_array_get(value, strtoul(path, NULL, 10));
        else
            value = json_object_getn(value, path, length);

        path += length;
        if (*path == '.')
            path++;
    }
    return value;
}

void check_json(const char *json, const char *path, const char *expected, const char *file,
                int line)
{
    json_t *whole = json_loads(json, JSON_DECODE_ANY, NULL);
    json_t *wanted = json_loads(expected, JSON_DECODE_ANY, NULL);
    bool equal = json_equal(value_at(whole, path), wanted);

    json_decref(whole);
    json_decref(wanted);
    if (!equal) {
        print_error("'%s' is not %s in: %s\n", path, expected, json ? json : "(null)");
        _fail(file, line);
    }
}

static void make_folders_above(const char *path)
{
    char folder[PATH_MAX];

    snprintf(folder, sizeof folder, "%s", path);
    for (char *slash = strchr(folder + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        assert_true(mkdir(folder, 0777) == 0 || errno == EEXIST);
        *slash = '/';
    }
}

void write_bytes(const char *path, const void *bytes, size_t size)
{
    make_folders_above(path);

    FILE *file = fopen(path, "wb");
    assert_non_null(file);
    assert_int_equal(fwrite(bytes, 1, size, file), size);
    assert_int_equal(fclose(file), 0);
}

void write_text(const char *path, const char *text)
{
    write_bytes(path, text, strlen(text));
}

char *read_bytes(const char *path, size_t *size)
{
    FILE *file = fopen(path, "rb");
    assert_non_null(file);

    struct stat status;
    assert_int_equal(fstat(fileno(file), &status), 0);
    size_t length = (size_t)status.st_size;

    char *bytes = calloc(length + 1, 1);
    assert_non_null(bytes);
    assert_int_equal(fread(bytes, 1, length, file), length);
    fclose(file);

    if (size)
        *size = length;
    return bytes;
}

unsigned random_below(uint64_t *seed, unsigned bound)
{
    /* A linear congruential generator. Its low bits repeat soon, so only the high ones are used. */
    *seed = *seed * 6364136223846793005U + 1442695040888963407U;
    return (unsigned)(*seed >> 33) % bound;
}
