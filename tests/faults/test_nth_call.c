/* The Nth allocation, write or sync fails, for every N if $PROV_FAULTS is "long" and else for a
 * seeded sample. The work must succeed or give an error, lose no memory or descriptor, and then
 * succeed when it is repeated. The linker sends the library's allocations here. */
#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <prov/json.h>
#include <sqlite3.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "db/migrate.h"
#include "file/files.h"
#include "file/folders.h"
#include "support.h"

#define SAMPLE              15 /* about how many calls of a kind fail in the short form */
#define DESCRIPTORS_CHECKED 100

typedef enum fault {
    NONE,
    ALLOCATION,
    WRITE,
    SYNC
} fault;

static fault chosen;        /* the kind of call that is being tried */
static _Atomic fault armed; /* that kind while the work under test runs, and else NONE */
static _Atomic long calls;  /* of that kind, since it was armed */
static long failing;        /* the number of the call that fails, from 1; 0 for none */
static pid_t owner;         /* child processes are spared */

static long serial; /* differs with each try, so that work can be made to miss the cache */
static char large[70000];

/* Count a call, and tell whether it is the one to fail. If so, errno is set. */
static bool fails(fault kind)
{
    if (armed != kind || getpid() != owner)
        return false;

    long number = ++calls;
    if (number != failing)
        return false;

    if (kind == ALLOCATION)
        errno = ENOMEM;
    else
        errno = failing % 2 ? ENOSPC : EIO;
    return true;
}

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp,bugprone-macro-parentheses)
 */
#define WRAP(type, name, parameters, arguments)                                                    \
    type __real_##name parameters;                                                                 \
    type __wrap_##name parameters;                                                                 \
    type __wrap_##name parameters                                                                  \
    {                                                                                              \
        if (fails(ALLOCATION))                                                                     \
            return NULL;                                                                           \
        return __real_##name arguments;                                                            \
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
    if (fails(ALLOCATION))
        return NULL;
    return sqlite_own.xMalloc(size);
}

static void *sqlite_resize(void *memory, int size)
{
    if (fails(ALLOCATION))
        return NULL;
    return sqlite_own.xRealloc(memory, size);
}

/* Jansson's own call of malloc() is in a shared library, where the linker cannot wrap it. */
static void *jansson_allocate(size_t size)
{
    return malloc(size);
}

static void hook_allocators(void)
{
    sqlite3_config(SQLITE_CONFIG_GETMALLOC, &sqlite_own);

    sqlite3_mem_methods methods = sqlite_own;
    methods.xMalloc = sqlite_allocate;
    methods.xRealloc = sqlite_resize;
    sqlite3_config(SQLITE_CONFIG_MALLOC, &methods);

    json_set_alloc_funcs(jansson_allocate, free);
}

ssize_t write(int fd, const void *bytes, size_t size)
{
    /* Pipes and the test's own output are spared. */
    bool is_file = fd > STDERR_FILENO && lseek(fd, 0, SEEK_CUR) >= 0;

    if (is_file && fails(WRITE))
        return -1;
    return syscall(SYS_write, fd, bytes, size);
}

ssize_t pwrite64(int fd, const void *bytes, size_t size, off64_t offset)
{
    if (fails(WRITE))
        return -1;
    return syscall(SYS_pwrite64, fd, bytes, size, offset);
}

/* No power is cut in this test, so a sync that does not fail can be skipped. */
int fsync(int fd)
{
    (void)fd;
    return fails(SYNC) ? -1 : 0;
}

int fdatasync(int fd)
{
    return fsync(fd);
}

/* ---- The scenarios ---- */

/* Prepares some work, does it with the fault armed, checks what came of it, and returns the work's
 * result. */
typedef int scenario_fn(prov_store *store);

static void arm(void)
{
    calls = 0;
    armed = chosen;
}

static void disarm(void)
{
    armed = NONE;
}

/* Work that ended with `rc` must have given a report if it succeeded. Frees that report. */
static void check_report(char *report, int rc)
{
    if (rc < 0)
        return;
    assert_non_null(report);
    prov_free(report);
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
    (void)unused;
    prov_store *store;

    assert_ok(prov__remove_tree("new"));
    arm();
    int rc = prov_store_open(&store, "new", NULL);
    disarm();
    prov_store_close(store);

    assert_ok(prov_store_open(&store, "new", NULL));
    prov_store_close(store);
    return rc;
}

/* The caller frees *out, even after a failure. */
static int store_dict_with_files(prov_node **out, prov_store *store, const char *text)
{
    int rc;

    if ((rc = prov_dict_new(out, store, text)) < 0)
        return rc;
    if ((rc = prov_node_add_bytes(*out, "large", large, sizeof large)) < 0)
        return rc;
    if ((rc = prov_node_add_bytes(*out, "small", large, 100)) < 0)
        return rc;
    return prov_node_store(*out);
}

static int store_data(prov_store *store)
{
    static const char text[] = "{\"a long enough key for a buffer to grow\":[1,2.5,\"x\"]}";
    prov_node *node = NULL;

    memcpy(large, &serial, sizeof serial);
    arm();
    int rc = store_dict_with_files(&node, store, text);
    disarm();

    if (rc == PROV_OK) {
        char *json;
        assert_ok(prov_node_get_json(&json, node, NULL));
        assert_string_equal(json, text);
        prov_free(json);

        char *bytes;
        assert_ok(prov_node_read(&bytes, NULL, node, "large"));
        assert_memory_equal(bytes, large, sizeof large);
        prov_free(bytes);
    }
    prov_node_free(node);
    return rc;
}

static int read_a_structure(prov_store *store)
{
    FILE *file = fopen("iron.xyz", "we");
    prov_node *node = NULL;
    char *text = NULL;

    assert_non_null(file);
    fputs("2\nProperties=species:S:1:pos:R:3:initial_magmoms:R:1:move_mask:L:1\n", file);
    fputs("Fe 0 0 0 2 F\nFe 1 1 1 -2 T\n", file);
    assert_int_equal(fclose(file), 0);

    arm();
    int rc = prov_structure_read(&node, store, "iron.xyz");
    if (rc == PROV_OK)
        rc = prov_structure_format(&text, node, "xyz");
    disarm();

    /* A lack of memory is neither blamed on the file, nor a reason to leave a part out. */
    if (rc == PROV_OK)
        assert_non_null(strstr(text, "Fe 0.0 0.0 0.0 Fe1 2.0 F\nFe 1.0 1.0 1.0 Fe2 -2.0 T\n"));
    else
        assert_int_equal(rc, PROV_ENOMEM);
    prov_free(text);
    prov_node_free(node);
    return rc;
}

static int negate(prov_process *self, void *unused)
{
    (void)unused;
    int64_t x;
    int rc;

    if ((rc = prov_node_get_int(&x, prov_process_input(self, "x"), NULL)) < 0)
        return rc;
    return prov_process_set_output_int(self, "y", -x);
}

static int call_with(prov_store *store, int64_t x)
{
    static const prov_function function = {PROV_FUNCTION_INIT, .name = "negate", .run = negate,
                                           .cache_version = 1};
    prov_process *call;

    arm();
    int rc = prov_process_new(&call, store, &function);
    if (rc == PROV_OK) {
        /* A setter that fails makes the run fail. */
        prov_process_set_input_int(call, "x", x);
        rc = prov_process_run(call, NULL);
    }
    disarm();

    if (rc == PROV_OK) {
        int64_t y;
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

/* The output is whole after work that succeeded, and whole or absent after work that failed. */
static void check_output(int rc)
{
    if (rc != PROV_OK && access("out", F_OK) < 0)
        return;

    size_t size;
    char *bytes = read_bytes("out", &size);
    assert_int_equal(size, sizeof large);
    assert_memory_equal(bytes, large, size);
    free(bytes);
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

    prepare_input(number);
    arm();
    int rc = prov_command_new(&call, store, &copy);
    if (rc == PROV_OK)
        rc = prov_process_run(call, NULL);
    prov_process_free(call);
    disarm();

    check_output(rc);
    return rc;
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

    write_text("prov.json", "{\"steps\": {\"s\": {"
                            "\"each\": {\"to\": [\"out\"]}, "
                            "\"run\": \"cp in {{to}}\", "
                            "\"in\": \"i*\", "
                            "\"out\": \"{{to}}\"}}}");
    prepare_input(0);
    arm();
    int rc = prov_pipeline_load(&pipeline, NULL, NULL, NULL);
    if (rc == PROV_OK)
        rc = prov_pipeline_make(pipeline, store, NULL);
    prov_pipeline_free(pipeline);
    disarm();

    check_output(rc);
    return rc;
}

static void without_faults(scenario_fn *scenario, prov_store *store)
{
    fault kept = chosen;

    chosen = NONE;
    assert_ok(scenario(store));
    chosen = kept;
}

static int export_all(prov_store *store)
{
    prov_export_options options = {.size = sizeof options, .flags = PROV_EXPORT_REPLACE};
    char *report;

    if (access("out", F_OK) < 0)
        without_faults(command_hit, store);

    arm();
    int rc = prov_store_export(&report, store, "all.aiida", &options);
    disarm();

    check_report(report, rc);
    return rc;
}

static prov_store *open_fresh_store(void)
{
    prov_store *store;

    assert_ok(prov__remove_tree("new"));
    assert_ok(prov_store_open(&store, "new", NULL));
    return store;
}

static int import_all(prov_store *store)
{
    if (access("all.aiida", F_OK) < 0)
        without_faults(export_all, store);

    prov_store *target = open_fresh_store();
    char *report;
    arm();
    int rc = prov_store_import(&report, target, "all.aiida");
    disarm();
    check_report(report, rc);

    char *stats;
    assert_ok(prov_store_stats(&stats, target));
    bool has_all = strstr(stats, "\"nodes\":5,\"links\":4,") != NULL;
    bool has_nothing = strstr(stats, "\"nodes\":0,") != NULL;
    assert_true(has_all || (rc < 0 && has_nothing));
    assert_sound(target);

    prov_free(stats);
    prov_store_close(target);
    return rc;
}

static int collect(prov_store *unused)
{
    (void)unused;
    prov_gc_options options = {.size = sizeof options,
                               .flags = PROV_GC_LIMIT_SIZE | PROV_GC_IRREPLACEABLE};
    prov_store *store = open_fresh_store();
    char *report;

    without_faults(store_data, store);
    arm();
    int rc = prov_store_gc(&report, store, &options);
    disarm();

    check_report(report, rc);
    assert_sound(store);
    prov_store_close(store);
    return rc;
}

static size_t count_files(const char *pattern)
{
    glob_t found = {0};

    glob(pattern, 0, NULL, &found);
    size_t count = found.gl_pathc;
    globfree(&found);
    return count;
}

/* The content stays whatever fails. With no fault, it is compressed. */
static int compress(prov_store *unused)
{
    (void)unused;
    prov_store *store = open_fresh_store();
    char *report;

    without_faults(store_data, store);
    arm();
    int rc = prov_store_gc(&report, store, NULL);
    disarm();
    check_report(report, rc);
    assert_sound(store);

    assert_ok(prov_store_gc(&report, store, NULL));
    prov_free(report);
    assert_int_equal(count_files("new/objects/*/*"), 1);
    assert_int_equal(count_files("new/objects/*/*.zst"), 1);
    assert_int_equal(count_files("new/tmp/*"), 0);
    assert_sound(store);
    prov_store_close(store);
    return rc;
}

static int compressed_hit(prov_store *store)
{
    if (count_files(".prov/objects/*/*") != 1 || count_files(".prov/objects/*/*.zst") != 1) {
        char *report;

        without_faults(command_hit, store);
        assert_ok(prov_store_gc(&report, store, NULL));
        prov_free(report);
        assert_int_equal(count_files(".prov/objects/*/*.zst"), 1);
    }
    return command_hit(store);
}

/* A file of this size is copied in threads. It has holes, which a second attempt must not spoil. */
static int store_a_large_file(prov_store *unused)
{
    (void)unused;
    prov_store *store = open_fresh_store();
    prov_node *node = NULL;

    write_bytes("holes", large, sizeof large);
    assert_int_equal(truncate("holes", 4 << 20), 0);

    arm();
    int rc = prov_file_new(&node, store, "holes", NULL);
    if (rc == PROV_OK)
        rc = prov_node_store(node);
    disarm();

    prov_node_free(node);
    assert_sound(store);
    prov_store_close(store);
    return rc;
}

/* Makes the store "new" in the first format, with a setting that an upgrade must keep. */
static void make_old_store(void)
{
    prov__db db = {0};

    assert_ok(prov__remove_tree("new"));
    assert_ok(prov__make_folders("new"));
    assert_ok(
        prov__db_open(&db, "new/prov.db", "new", SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE, 0));
    assert_ok(prov__migrate(&db, prov__migrations, 1));
    assert_ok(prov__db_script(&db, "INSERT INTO setting VALUES ('run.linger', '7')"));
    prov__db_close(&db);
}

static int upgrade(prov_store *unused)
{
    (void)unused;
    prov_store *store;
    char *value;

    make_old_store();
    arm();
    int rc = prov_store_open(&store, "new", NULL);
    disarm();
    prov_store_close(store);

    assert_ok(prov_store_open(&store, "new", NULL));
    assert_ok(prov_config_get(&value, store, "run.linger"));
    assert_string_equal(value, "7");
    prov_free(value);
    assert_sound(store);
    prov_store_close(store);
    return rc;
}

/* ---- Failing each call in turn ---- */

static int count_descriptors(void)
{
    int count = 0;

    for (int fd = 0; fd < DESCRIPTORS_CHECKED; fd++) {
        if (fcntl(fd, F_GETFD) >= 0)
            count++;
    }
    return count;
}

/* Such a scenario starts afresh each time, so repeating it would show nothing about the failure. */
static bool uses_a_fresh_store(scenario_fn *scenario)
{
    return scenario == make_a_store || scenario == import_all || scenario == collect ||
           scenario == compress || scenario == store_a_large_file || scenario == upgrade;
}

/* Run a scenario with one call failing. Returns false if it made fewer calls than `number`. */
static bool try_failing_call(scenario_fn *scenario, prov_store *store, long number)
{
    failing = number;
    prov_error_set(0, "%s", "");

    int rc = scenario(store);
    bool reached = calls >= number;
    bool explained = *prov_error_message() != '\0';
    if (rc < 0 && !(reached && explained))
        fail_msg("call %ld of kind %d gave %d: '%s'", number, chosen, rc, prov_error_message());

    if (!uses_a_fresh_store(scenario))
        without_faults(scenario, store);
    serial++;
    return reached;
}

/* Returns how many calls were made to fail. */
static long try_calls_of_kind(fault kind, scenario_fn *scenario, prov_store *store)
{
    /* The first run does what is done only once, and the second counts the calls of the others. */
    chosen = kind;
    failing = 0;
    for (int i = 0; i < 2; i++) {
        assert_ok(scenario(store));
        serial++;
    }

    const char *form = getenv("PROV_FAULTS");
    bool every_call = form && strcmp(form, "long") == 0;
    long stride = every_call ? 1 : calls / SAMPLE + 1;
    int descriptors = count_descriptors();
    uint64_t seed = 1;
    long failed = 0;

    /* One call fails out of each `stride`, until the work ends before that call. */
    for (;;) {
        long number = failed * stride + 1 + random_below(&seed, (unsigned)stride);
        bool reached = try_failing_call(scenario, store, number);

        assert_int_equal(count_descriptors(), descriptors);
        if (!reached)
            break;
        failed++;
    }
    assert_sound(store);
    return failed;
}

static void try_all(scenario_fn *scenario, prov_store *store)
{
    print_message("failed %ld syncs\n", try_calls_of_kind(SYNC, scenario, store));
    print_message("failed %ld writes\n", try_calls_of_kind(WRITE, scenario, store));
    print_message("failed %ld allocations\n", try_calls_of_kind(ALLOCATION, scenario, store));
}

/* Defines the test faults_in_SCENARIO. */
#define FAULT_TEST(scenario)                                                                       \
    static void faults_in_##scenario(void **state)                                                 \
    {                                                                                              \
        try_all(scenario, *state);                                                                 \
    }

FAULT_TEST(make_a_store)
FAULT_TEST(store_data)
FAULT_TEST(function_miss)
FAULT_TEST(function_hit)
FAULT_TEST(command_miss)
FAULT_TEST(command_hit)
FAULT_TEST(make_a_pipeline)
FAULT_TEST(export_all)
FAULT_TEST(import_all)
FAULT_TEST(collect)
FAULT_TEST(compress)
FAULT_TEST(compressed_hit)
FAULT_TEST(store_a_large_file)
FAULT_TEST(upgrade)

static void faults_in_read_a_structure(void **state)
{
    print_message("failed %ld allocations\n",
                  try_calls_of_kind(ALLOCATION, read_a_structure, *state));
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        store_test(faults_in_make_a_store),     store_test(faults_in_store_data),
        store_test(faults_in_function_miss),    store_test(faults_in_function_hit),
        store_test(faults_in_command_miss),     store_test(faults_in_command_hit),
        store_test(faults_in_make_a_pipeline),  store_test(faults_in_export_all),
        store_test(faults_in_import_all),       store_test(faults_in_collect),
        store_test(faults_in_read_a_structure), store_test(faults_in_compress),
        store_test(faults_in_compressed_hit),   store_test(faults_in_store_a_large_file),
        store_test(faults_in_upgrade),
    };

    memset(large, 'x', sizeof large); /* zeros would become a hole, and never be written */
    owner = getpid();
    hook_allocators();
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    return run_all(tests);
}
