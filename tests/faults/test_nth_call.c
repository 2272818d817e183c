/* The Nth allocation, write or sync fails, for every N if $PROV_FAULTS is "long" and else for a
 * seeded sample. The work must succeed or give an error, lose no memory or descriptor, and then
 * succeed when it is repeated. The linker sends the library's allocations here. */
#include <errno.h>
#include <fcntl.h>
#include <prov/json.h>
#include <sqlite3.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "file/files.h"
#include "support.h"

#define SAMPLE 25

typedef enum fault {
    NONE,
    ALLOCATION,
    WRITE,
    SYNC
} fault;

static fault chosen;
static _Atomic fault armed;
static _Atomic long calls;
static long failing, serial;
static pid_t owner;
static char large[70000];

static bool fails(fault kind)
{
    if (armed != kind || getpid() != owner || ++calls != failing)
        return false;
    errno = kind == ALLOCATION ? ENOMEM : failing % 2 ? ENOSPC : EIO;
    return true;
}

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp,bugprone-macro-parentheses)
 */
#define WRAP(type, name, parameters, arguments)                                                    \
    type __real_##name parameters;                                                                 \
    type __wrap_##name parameters;                                                                 \
    type __wrap_##name parameters                                                                  \
    {                                                                                              \
        return fails(ALLOCATION) ? NULL : __real_##name arguments;                                 \
    }

WRAP(void *, malloc, (size_t size), (size))
WRAP(void *, calloc, (size_t count, size_t size), (count, size))
WRAP(void *, realloc, (void *memory, size_t size), (memory, size))
WRAP(void *, aligned_alloc, (size_t alignment, size_t size), (alignment, size))
WRAP(char *, strdup, (const char *text), (text))
WRAP(char *, strndup, (const char *text, size_t size), (text, size))
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp,bugprone-macro-parentheses) */

static sqlite3_mem_methods sqlite_own;

static void *sqlite_allocate(int size)
{
    return fails(ALLOCATION) ? NULL : sqlite_own.xMalloc(size);
}

static void *sqlite_resize(void *memory, int size)
{
    return fails(ALLOCATION) ? NULL : sqlite_own.xRealloc(memory, size);
}

static void *jansson_allocate(size_t size)
{
    return malloc(size);
}

ssize_t write(int fd, const void *bytes, size_t size)
{
    return fd > STDERR_FILENO && lseek(fd, 0, SEEK_CUR) >= 0 && fails(WRITE)
               ? -1
               : syscall(SYS_write, fd, bytes, size);
}

ssize_t pwrite64(int fd, const void *bytes, size_t size, off64_t offset)
{
    return fails(WRITE) ? -1 : syscall(SYS_pwrite64, fd, bytes, size, offset);
}

/* No power is cut here, so one that does not fail need not happen. */
int fsync(int fd)
{
    (void)fd;
    return fails(SYNC) ? -1 : 0;
}

int fdatasync(int fd)
{
    return fsync(fd);
}

/* ---- The paths. Each arms the fault when it is ready, and checks what a success gave. ---- */

static void arm(void)
{
    calls = 0;
    armed = chosen;
}

static int disarm(int rc)
{
    armed = NONE;
    return rc;
}

static int finish(char *json, int rc)
{
    disarm(rc);
    assert_true(rc < 0 || json);
    prov_free(rc < 0 ? NULL : json);
    return rc;
}

static void assert_sound(prov_store *store)
{
    char *report;

    assert_ok(prov_store_check(&report, store, 0));
    assert_json(report, "problems", "[]");
    prov_free(report);
}

static int make_a_store(prov_store *unused)
{
    prov_store *store;
    int rc;

    (void)unused;
    assert_ok(prov__remove_tree("new"));
    arm();
    rc = disarm(prov_store_open(&store, "new", NULL));
    prov_store_close(store);
    assert_ok(prov_store_open(&store, "new", NULL));
    prov_store_close(store);
    return rc;
}

static int store_data(prov_store *store)
{
    static const char text[] = "{\"a long enough key for a buffer to grow\":[1,2.5,\"x\"]}";
    prov_node *node = NULL;
    char *back;
    int rc;

    memcpy(large, &serial, sizeof serial);
    arm();
    if ((rc = prov_dict_new(&node, store, text)) == PROV_OK &&
        (rc = prov_node_add_bytes(node, "large", large, sizeof large)) == PROV_OK &&
        (rc = prov_node_add_bytes(node, "small", large, 100)) == PROV_OK)
        rc = prov_node_store(node);
    if (disarm(rc) == PROV_OK) {
        assert_ok(prov_node_get_json(&back, node, NULL));
        assert_string_equal(back, text);
        prov_free(back);
        assert_ok(prov_node_read(&back, NULL, node, "large"));
        assert_memory_equal(back, large, sizeof large);
        prov_free(back);
    }
    prov_node_free(node);
    return rc;
}

static int negate(prov_process *self, void *unused)
{
    int64_t x;
    int rc = prov_node_get_int(&x, prov_process_input(self, "x"), NULL);

    (void)unused;
    return rc < 0 ? rc : prov_process_set_output_int(self, "y", -x);
}

static int call_with(prov_store *store, int64_t x)
{
    static const prov_function function = {PROV_FUNCTION_INIT, .name = "negate", .run = negate,
                                           .cache_version = 1};
    prov_process *call;
    int64_t y;
    int rc;

    arm();
    if ((rc = prov_process_new(&call, store, &function)) == PROV_OK) {
        prov_process_set_input_int(call, "x", x);
        rc = prov_process_run(call, NULL);
    }
    if (disarm(rc) == PROV_OK) {
        assert_ok(prov_node_get_int(&y, prov_process_output(call, "y"), NULL));
        assert_int_equal(y, -x);
    }
    prov_process_free(call);
    return rc;
}

static int function_miss(prov_store *store)
{
    return call_with(store, serial);
}

static int function_hit(prov_store *store)
{
    return call_with(store, 0);
}

/* The output is whole or absent, whatever happened. */
static int check_output(int rc)
{
    if (disarm(rc) == PROV_OK || access("out", F_OK) == 0) {
        size_t size;
        char *bytes = read_bytes("out", &size);

        assert_int_equal(size, sizeof large);
        assert_memory_equal(bytes, large, size);
        free(bytes);
    }
    return rc;
}

static void prepare_input(long number)
{
    memcpy(large, &number, sizeof number);
    write_bytes("in", large, sizeof large);
    unlink("out");
}

static int copy_with(prov_store *store, long number)
{
    prov_command copy = {PROV_COMMAND_INIT,
                         .arguments = (const char *[]){"cp", "-v", "in", "out", NULL},
                         .outputs = (const char *[]){"out", NULL}};
    prov_process *call;
    int rc;

    prepare_input(number);
    arm();
    if ((rc = prov_command_new(&call, store, &copy)) == PROV_OK)
        rc = prov_process_run(call, NULL);
    prov_process_free(call);
    return check_output(rc);
}

static int command_miss(prov_store *store)
{
    return copy_with(store, serial);
}

static int command_hit(prov_store *store)
{
    return copy_with(store, 0);
}

static int make_a_pipeline(prov_store *store)
{
    prov_pipeline *pipeline;
    int rc;

    write_text("prov.json", "{\"steps\": {\"s\": {\"each\": {\"to\": [\"out\"]}, \"run\": \"cp in "
                            "{{to}}\", \"in\": \"i*\", \"out\": \"{{to}}\"}}}");
    prepare_input(0);
    arm();
    if ((rc = prov_pipeline_load(&pipeline, NULL, NULL, NULL)) == PROV_OK)
        rc = prov_pipeline_make(pipeline, store, NULL);
    prov_pipeline_free(pipeline);
    return check_output(rc);
}

static void without_faults(int (*path)(prov_store *), prov_store *store)
{
    fault kept = chosen;

    chosen = NONE;
    assert_ok(path(store));
    chosen = kept;
}

static int export_all(prov_store *store)
{
    prov_export_options options = {sizeof options, .flags = PROV_EXPORT_REPLACE};
    char *json;
    int rc;

    if (access("out", F_OK) < 0)
        without_faults(command_hit, store);
    arm();
    rc = prov_store_export(&json, store, "all.aiida", &options);
    return finish(json, rc);
}

static int import_all(prov_store *store)
{
    prov_store *target;
    char *json;
    int rc;

    if (access("all.aiida", F_OK) < 0)
        without_faults(export_all, store);
    assert_ok(prov__remove_tree("new"));
    assert_ok(prov_store_open(&target, "new", NULL));
    arm();
    rc = prov_store_import(&json, target, "all.aiida");
    finish(json, rc);
    assert_ok(prov_store_stats(&json, target));
    assert_true(strstr(json, "\"nodes\":4,\"links\":3,") ||
                (rc < 0 && strstr(json, "\"nodes\":0,")));
    assert_sound(target);
    prov_free(json);
    prov_store_close(target);
    return rc;
}

static int collect(prov_store *unused)
{
    prov_store *store;
    prov_gc_options options = {sizeof options, .flags = PROV_GC_LIMIT_SIZE | PROV_GC_IRREPLACEABLE};
    char *json;
    int rc;

    (void)unused;
    assert_ok(prov__remove_tree("new"));
    assert_ok(prov_store_open(&store, "new", NULL));
    without_faults(store_data, store);
    arm();
    rc = prov_store_gc(&json, store, &options);
    finish(json, rc);
    assert_sound(store);
    prov_store_close(store);
    return rc;
}

/* ---- The loop ---- */

static int count_descriptors(void)
{
    int count = 0;

    for (int fd = 0; fd < 100; fd++)
        count += fcntl(fd, F_GETFD) >= 0;
    return count;
}

static long try_every(fault kind, int (*path)(prov_store *), prov_store *store)
{
    const char *form = getenv("PROV_FAULTS");
    long tried = 0, stride;
    uint64_t seed = 1;
    int descriptors;

    chosen = kind;
    failing = 0;
    for (int i = 0; i < 2; i++, serial++)
        assert_ok(path(store));
    descriptors = count_descriptors();
    stride = form && strcmp(form, "long") == 0 ? 1 : calls / SAMPLE + 1;
    for (long base = 0; calls >= failing; base += stride, tried++, serial++) {
        long made;
        int rc;

        failing = base + 1 + random_below(&seed, (unsigned)stride);
        prov_error_set(0, "%s", "");
        rc = path(store);
        made = calls;
        if (rc < 0 && (!*prov_error_message() || made < failing))
            fail_msg("call %ld of kind %d gave %d: '%s'", failing, kind, rc, prov_error_message());
        if (path != collect && path != import_all && path != make_a_store)
            without_faults(path, store);
        assert_int_equal(count_descriptors(), descriptors);
        calls = made;
    }
    assert_sound(store);
    return tried - 1;
}

static void try_all(int (*path)(prov_store *), prov_store *store)
{
    for (fault kind = SYNC; kind > NONE; kind--)
        print_message("failed %ld %s\n", try_every(kind, path, store),
                      (const char *[]){"", "allocations", "writes", "syncs"}[kind]);
}

/* clang-format off */
#define PATHS(X) X(make_a_store) X(store_data) X(function_miss) X(function_hit) X(command_miss)  \
    X(command_hit) X(make_a_pipeline) X(export_all) X(import_all) X(collect)
#define DEFINE(path) static void faults_in_##path(void **state) { try_all(path, *state); }
#define LIST(path) store_test(faults_in_##path),
PATHS(DEFINE)
/* clang-format on */

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {PATHS(LIST)};
    sqlite3_mem_methods methods;

    owner = getpid();
    sqlite3_config(SQLITE_CONFIG_GETMALLOC, &sqlite_own);
    methods = sqlite_own;
    methods.xMalloc = sqlite_allocate;
    methods.xRealloc = sqlite_resize;
    sqlite3_config(SQLITE_CONFIG_MALLOC, &methods);
    json_set_alloc_funcs(jansson_allocate, free);
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    return run_all(tests);
}
