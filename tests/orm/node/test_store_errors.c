/* A store that is absent, newer, read-only, damaged or full gives a clear error and loses nothing.
 */
#include <fcntl.h>
#include <glob.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <unistd.h>

#include "fixtures.h"

#define NOBODY      65534
#define UNAVAILABLE 77 /* the exit status of a child that could not mount its disk */
#define PAGE_BYTES  4096

static char large[300000];

static int open_with(prov_store **out, uint32_t flags)
{
    prov_store_options options = PROV_STORE_OPTIONS_INIT;

    options.flags = flags;
    return prov_store_open(out, NULL, &options);
}

static void make_store_with_a_result(void)
{
    prov_store *store = open_store();

    assert_false(call_hits(NULL, store, &add_function, 1));
    prov_store_close(store);
}

static void the_store_is_found_upward_or_by_its_variable(void **state)
{
    prov_store *store;

    (void)state;
    assert_fails(open_with(&store, PROV_STORE_EXISTING), PROV_ENOTFOUND, "store");
    assert_int_equal(access(".prov", F_OK), -1);
    make_store_with_a_result();
    write_text("deep/er/file", "");
    assert_int_equal(chdir("deep/er"), 0);
    assert_ok(open_with(&store, 0));
    assert_int_equal(store_count(store, "nodes"), 4);
    prov_store_close(store);

    setenv("PROV_STORE", "elsewhere", 1);
    assert_ok(open_with(&store, 0));
    assert_contains(prov_store_path(store), "/deep/er/elsewhere");
    assert_int_equal(store_count(store, "nodes"), 0);
    prov_store_close(store);
}

static void options_of_a_newer_release_are_refused_only_if_used(void **state)
{
    struct {
        prov_store_options known;
        int64_t later;
    } options = {.known = PROV_STORE_OPTIONS_INIT};
    prov_store *store;

    (void)state;
    options.known.size = sizeof options;
    assert_ok(prov_store_open(&store, NULL, &options.known));
    prov_store_close(store);
    options.later = 1;
    assert_fails(prov_store_open(&store, NULL, &options.known), PROV_EVERSION, "upgrade");
    options.known.size = 0;
    assert_int_equal(prov_store_open(&store, NULL, &options.known), PROV_EINVAL);
}

static void a_newer_store_is_refused_and_untouched(void **state)
{
    prov_store *store;

    (void)state;
    make_store_with_a_result();
    store_sql("PRAGMA user_version = 99");
    assert_fails(open_with(&store, 0), PROV_EVERSION, "99");
    assert_null(store);
    assert_int_equal(store_sql("PRAGMA user_version"), 99);
    assert_int_equal(store_sql("SELECT count(*) FROM node"), 4);
}

static int read_but_fail_to_write(int flags)
{
    prov_process *call;
    prov_store *store;
    prov_node *node;

    assert_ok(open_with(&store, (uint32_t)flags));
    assert_ok(prov_node_load(&node, store, "last"));
    assert_fails(prov_node_set_label(node, "x"), PROV_EREADONLY, ".prov");
    assert_string_equal(prov_node_label(node), "");
    assert_fails(prov_node_invalidate(node, NULL, 0, NULL, NULL), PROV_EREADONLY, ".prov");
    assert_fails(prov_config_set(store, "durability", "full"), PROV_EREADONLY, ".prov");
    call = new_call(store, &add_function, 5, 5);
    assert_fails(prov_process_run(call, NULL), PROV_EREADONLY, ".prov");
    assert_int_equal(store_count(store, "nodes"), 4);
    prov_process_free(call);
    prov_node_free(node);
    prov_store_close(store);
    return 0;
}

static int read_without_privilege(int flags)
{
    /* Permissions do not hold root back. */
    if (geteuid() == 0) {
        assert_int_equal(setgid(NOBODY), 0);
        assert_int_equal(setuid(NOBODY), 0);
    }
    return read_but_fail_to_write(flags);
}

static void a_read_only_store_can_be_read(void **state)
{
    (void)state;
    make_store_with_a_result();
    read_but_fail_to_write(PROV_STORE_READ_ONLY);
    assert_int_equal(system("chmod -R a=rX .prov"), 0);
    assert_int_equal(wait_child(start_child(read_without_privilege, 0)), 0);
}

/* Write a database of `size` bytes, of which only the first `intact` are those of a sound one. */
static void assert_damage_refused(const char *sound, size_t intact, size_t size)
{
    char *damaged = malloc(size);
    memcpy(damaged, sound, intact);
    memset(damaged + intact, 'x', size - intact);
    write_bytes(".prov/prov.db", damaged, size);

    /* The damage may show on opening, or only on the first read. */
    prov_store *store;
    prov_node *node = NULL;
    int rc = open_with(&store, 0);
    if (rc == PROV_OK)
        rc = prov_node_load(&node, store, "last");
    assert_fails(rc, PROV_ECORRUPT, ".prov");
    prov_store_close(store);

    char *after = read_bytes(".prov/prov.db", NULL);
    assert_memory_equal(after, damaged, size);
    free(after);
    free(damaged);
}

static void a_damaged_database_is_named_and_left_as_it_is(void **state)
{
    (void)state;
    make_store_with_a_result();

    size_t size;
    char *sound = read_bytes(".prov/prov.db", &size);
    assert_damage_refused(sound, 0, size);                /* all overwritten */
    assert_damage_refused(sound, PAGE_BYTES, size);       /* all but the start overwritten */
    assert_damage_refused(sound, PAGE_BYTES, PAGE_BYTES); /* cut short */
    free(sound);
}

static void damaged_rows_and_contents_are_never_served(void **state)
{
    prov_node *node;
    prov_node *loaded;
    glob_t objects;
    char *bytes;

    assert_ok(prov_folder_new(&node, *state, NULL));
    assert_ok(prov_node_add_bytes(node, "small", "text", 4));
    assert_ok(prov_node_add_bytes(node, "large", large, sizeof large));
    assert_ok(prov_node_store(node));

    store_sql("UPDATE content SET data = CAST('test' AS BLOB) WHERE size = 4");
    assert_fails(prov_node_read(&bytes, NULL, node, "small"), PROV_ECORRUPT, "small");

    assert_int_equal(glob(".prov/objects/*/*", 0, NULL, &objects), 0);
    assert_int_equal(chmod(objects.gl_pathv[0], 0644), 0);
    large[1000] ^= 1;
    write_bytes(objects.gl_pathv[0], large, sizeof large);
    assert_fails(prov_node_read(&bytes, NULL, node, "large"), PROV_ECORRUPT, "large");
    /* What was found damaged counts as gone from then on. */
    assert_fails(prov_node_checkout(node, "large", "out", 0), PROV_ENOTFOUND, "large");
    assert_int_equal(access("out/large", F_OK), -1);
    assert_fails(prov_node_read(&bytes, NULL, node, "large"), PROV_ENOTFOUND, "large");
    globfree(&objects);

    store_sql("UPDATE node SET attributes = '{'");
    assert_int_equal(prov_node_load_id(&loaded, *state, prov_node_id(node)), PROV_ECORRUPT);
    prov_node_free(node);
}

/* Mounts a real, small file system that only this process sees. */
static bool enter_small_disk(void)
{
    char users[32];
    char groups[32];

    snprintf(users, sizeof users, "0 %u 1", geteuid());
    snprintf(groups, sizeof groups, "0 %u 1", getegid());
    if (unshare(CLONE_NEWUSER | CLONE_NEWNS) < 0 || access("/proc/self/uid_map", W_OK) < 0)
        return false;

    write_text("/proc/self/setgroups", "deny");
    write_text("/proc/self/uid_map", users);
    write_text("/proc/self/gid_map", groups);

    if (mkdir("disk", 0777) < 0)
        return false;
    if (mount("tmpfs", "disk", "tmpfs", 0, "size=8m") < 0)
        return false;
    return chdir("disk") == 0;
}

static void fill_disk_but(off_t spare)
{
    int fd = open("filler", O_WRONLY | O_CREAT | O_APPEND, 0666);

    while (write(fd, large, sizeof large) > 0)
        continue;
    assert_int_equal(ftruncate(fd, lseek(fd, 0, SEEK_END) - spare), 0);
    close(fd);
}

static void assert_large_file_does_not_fit(prov_store *store)
{
    prov_node *file = NULL;

    memset(large, 'x', sizeof large); /* zeros would need no room */
    int rc = prov_file_new_bytes(&file, store, "large", large, sizeof large);
    if (rc == PROV_OK)
        rc = prov_node_store(file);
    assert_fails(rc, PROV_EFULL, ".prov");
    prov_node_free(file);
}

/* Run additions from `first_x` up until the disk is full. Returns the x of the one that failed. */
static int add_until_full(prov_store *store, int first_x)
{
    for (int x = first_x;; x++) {
        prov_process *call = new_call(store, &add_function, x, 100);
        int rc = prov_process_run(call, NULL);
        prov_process_free(call);

        if (rc != PROV_OK) {
            assert_fails(rc, PROV_EFULL, ".prov");
            return x;
        }
    }
}

/* Store small values until the disk is full. Returns the one that failed. */
static prov_node *store_until_full(prov_store *store)
{
    for (;;) {
        prov_node *node = new_value(store, "\"unlucky\"");
        int rc = prov_node_store(node);

        if (rc != PROV_OK) {
            assert_fails(rc, PROV_EFULL, ".prov");
            return node;
        }
        prov_node_free(node);
    }
}

static int work_on_a_full_disk(int spare)
{
    if (!enter_small_disk())
        return UNAVAILABLE;

    make_store_with_a_result(); /* for an x of 1 */
    prov_store *store = open_store();
    fill_disk_but(spare);

    assert_large_file_does_not_fit(store);
    int failed_x = add_until_full(store, 2);
    prov_node *refused = store_until_full(store);
    assert_int_equal(prov_node_id(refused), 0);

    /* With room again, the same handle goes on, and all that was acknowledged is there. */
    assert_int_equal(unlink("filler"), 0);
    assert_ok(prov_node_store(refused));
    for (int x = 1; x < failed_x; x++)
        assert_true(call_hits(NULL, store, &add_function, x));
    assert_false(call_hits(NULL, store, &add_function, failed_x));
    assert_true(store_sql("SELECT integrity_check = 'ok' FROM pragma_integrity_check"));

    prov_node_free(refused);
    prov_store_close(store);
    return 0;
}

static void a_full_disk_loses_nothing(void **state)
{
    (void)state;
    for (int spare = 0; spare < (int)sizeof large; spare += 5 * PAGE_BYTES) {
        int status = wait_child(start_child(work_on_a_full_disk, spare));

        if (status == UNAVAILABLE)
            skip(); /* this system has no user namespaces */
        assert_int_equal(status, 0);
        assert_int_equal(rmdir("disk"), 0);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        folder_test(the_store_is_found_upward_or_by_its_variable),
        folder_test(options_of_a_newer_release_are_refused_only_if_used),
        folder_test(a_newer_store_is_refused_and_untouched),
        folder_test(a_read_only_store_can_be_read),
        folder_test(a_damaged_database_is_named_and_left_as_it_is),
        store_test(damaged_rows_and_contents_are_never_served),
        folder_test(a_full_disk_loses_nothing),
    };

    return run_all(tests);
}
