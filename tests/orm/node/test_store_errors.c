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
#define UNAVAILABLE 77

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
    } options = {PROV_STORE_OPTIONS_INIT, 0};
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
    if (geteuid() == 0)
        assert_int_equal(setgid(NOBODY) + setuid(NOBODY), 0);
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

static void a_damaged_database_is_named_and_left_as_it_is(void **state)
{
    size_t size;
    char *sound;

    (void)state;
    make_store_with_a_result();
    sound = read_bytes(".prov/prov.db", &size);
    for (int damage = 0; damage < 3; damage++) {
        size_t spared = damage ? 4096 : 0, length = damage == 2 ? spared : size;
        char *bytes = malloc(size), *after;
        prov_node *node = NULL;
        prov_store *store;
        int rc;

        memcpy(bytes, sound, spared);
        memset(bytes + spared, 'x', size - spared);
        write_bytes(".prov/prov.db", bytes, length);
        if ((rc = open_with(&store, 0)) == PROV_OK)
            rc = prov_node_load(&node, store, "last");
        assert_fails(rc, PROV_ECORRUPT, ".prov");
        prov_store_close(store);
        after = read_bytes(".prov/prov.db", NULL);
        assert_memory_equal(after, bytes, length);
        free(after);
        free(bytes);
    }
    free(sound);
}

static void damaged_rows_and_contents_are_never_served(void **state)
{
    prov_node *node, *loaded;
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
    char users[32], groups[32];

    snprintf(users, sizeof users, "0 %u 1", geteuid());
    snprintf(groups, sizeof groups, "0 %u 1", getegid());
    if (unshare(CLONE_NEWUSER | CLONE_NEWNS) < 0 || access("/proc/self/uid_map", W_OK) < 0)
        return false;
    write_text("/proc/self/setgroups", "deny");
    write_text("/proc/self/uid_map", users);
    write_text("/proc/self/gid_map", groups);
    return mkdir("disk", 0777) == 0 && mount("tmpfs", "disk", "tmpfs", 0, "size=8m") == 0 &&
           chdir("disk") == 0;
}

static void fill_disk_but(off_t spare)
{
    int fd = open("filler", O_WRONLY | O_CREAT | O_APPEND, 0666);

    while (write(fd, large, sizeof large) > 0) {
    }
    assert_int_equal(ftruncate(fd, lseek(fd, 0, SEEK_END) - spare), 0);
    close(fd);
}

static int work_on_a_full_disk(int spare)
{
    prov_node *file = NULL, *node;
    prov_store *store;
    int done = 0, rc;

    if (!enter_small_disk())
        return UNAVAILABLE;
    make_store_with_a_result();
    store = open_store();
    fill_disk_but(spare);

    if ((rc = prov_file_new_bytes(&file, store, "large", large, sizeof large)) == PROV_OK)
        rc = prov_node_store(file);
    assert_fails(rc, PROV_EFULL, ".prov");
    prov_node_free(file);
    for (rc = PROV_OK; rc == PROV_OK; done += rc == PROV_OK) {
        prov_process *call = new_call(store, &add_function, done + 2, 100);

        rc = prov_process_run(call, NULL);
        prov_process_free(call);
    }
    assert_fails(rc, PROV_EFULL, ".prov");
    for (node = NULL, rc = PROV_OK; rc == PROV_OK; rc = prov_node_store(node)) {
        prov_node_free(node);
        node = new_value(store, "\"unlucky\"");
    }
    assert_fails(rc, PROV_EFULL, ".prov");
    assert_int_equal(prov_node_id(node), 0);

    /* With room again, the same handle goes on, and all that was acknowledged is there. */
    assert_int_equal(unlink("filler"), 0);
    assert_ok(prov_node_store(node));
    for (int x = 1; x < done + 2; x++)
        assert_true(call_hits(NULL, store, &add_function, x));
    assert_false(call_hits(NULL, store, &add_function, done + 2));
    assert_true(store_sql("SELECT integrity_check = 'ok' FROM pragma_integrity_check"));
    prov_node_free(node);
    prov_store_close(store);
    return 0;
}

static void a_full_disk_loses_nothing(void **state)
{
    (void)state;
    for (int spare = 0; spare < (int)sizeof large; spare += 5 * 4096) {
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
