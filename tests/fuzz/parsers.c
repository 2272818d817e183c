/* libFuzzer targets for each parser of prov's own. $FUZZ_TARGET chooses one, and it works in the
 * current folder. */
#include <fcntl.h>
#include <prov/prov.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "audit/audit.h"
#include "builtin.h"
#include "file/files.h"
#include "identity/libraries.h"
#include "npy.h"
#include "pipeline/pipeline.h"
#include "share/share.h"
#include "store/lock.h"
#include "text/line_diff.h"
#include "text/pattern.h"
#include "value/value.h"

#define REQUIRE(condition)                                                                         \
    ((condition) ? (void)0 : (fprintf(stderr, "failed: %s\n", #condition), abort()))

int LLVMFuzzerInitialize(int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

typedef void target_fn(char *bytes, size_t size); /* a NUL follows them */

static prov_store *store;
static target_fn *target;

static const char *as_file(const char *bytes, size_t size)
{
    int fd = open("input", O_WRONLY | O_CREAT | O_CLOEXEC, 0666);

    REQUIRE(prov__write_full(fd, bytes, size, "input") == PROV_OK &&
            ftruncate(fd, (off_t)size) == 0);
    close(fd);
    return "input";
}

/* Cuts the text at its first "|", and gives the rest. */
static char *divide(char *text)
{
    char *rest = text + strcspn(text, "|");

    if (*rest)
        *rest++ = '\0';
    return rest;
}

/* Jansson is the oracle, and printing must lose nothing. */
static void json(char *bytes, size_t size)
{
    json_error_t error;
    json_t *ours, *again,
        *theirs = json_loads(bytes, JSON_DECODE_ANY | JSON_REJECT_DUPLICATES, &error);
    int rc = prov_json_parse(&ours, bytes, NULL);
    char *text;

    (void)size;
    if (theirs)
        REQUIRE(rc == PROV_ELIMIT || prov__value_equal(ours, theirs));
    else
        REQUIRE(rc < 0 || *bytes & 0x80 || json_error_code(&error) == json_error_numeric_overflow);
    if (rc == PROV_OK) {
        REQUIRE(prov_json_format(&text, ours, 0) == PROV_OK &&
                prov_json_parse(&again, text, NULL) == PROV_OK && prov__value_equal(ours, again));
        json_decref(again);
        free(text);
    }
    json_decref(ours);
    json_decref(theirs);
}

static void text(char *bytes, size_t size)
{
    json_t *name = prov_json_from_bytes(bytes);
    char *decoded = NULL, formatted[PROV_TIME_SIZE];
    prov__uuid uuid;
    int64_t number;
    double real;

    REQUIRE(prov_json_to_bytes(&decoded, name) == PROV_OK && strcmp(decoded, bytes) == 0);
    json_decref(name);
    free(decoded);
    if (prov_text_decode(&decoded, bytes, size, "input") == PROV_OK)
        free(decoded);
    if (prov_time_parse(&number, bytes) == PROV_OK)
        prov_time_format(formatted, number);
    (void)prov_size_parse(&number, bytes);
    (void)prov_double_parse(&real, NULL, bytes);
    (void)prov__uuid_parse(&uuid, bytes);
}

static void csv(char *bytes, size_t size)
{
    json_t *rows = NULL;

    (void)prov__csv_read(&rows, as_file(bytes, size));
    json_decref(rows);
}

static void pipeline(char *bytes, size_t size)
{
    prov_pipeline *loaded;
    char *steps = NULL;

    if (prov_pipeline_load(&loaded, as_file(bytes, size), NULL, NULL) == PROV_OK)
        (void)prov_pipeline_describe(&steps, loaded);
    prov_pipeline_free(loaded);
    free(steps);
}

static int ignore_row(const char *row, void *unused)
{
    (void)row, (void)unused;
    return 0;
}

/* Whatever is accepted must be valid SQL. */
static void query(char *bytes, size_t size)
{
    char *fields = divide(bytes), *order = divide(fields);
    prov_query *q;

    (void)size;
    REQUIRE(prov_query_new(&q, store) == PROV_OK);
    if (prov_query_where(q, bytes) == PROV_OK &&
        (!*fields || prov_query_select(q, fields) == PROV_OK) &&
        (!*order || prov_query_sort(q, order) == PROV_OK))
        REQUIRE(prov_query_each_row(q, ignore_row, NULL) != PROV_EIO);
    prov_query_free(q);
}

static void npy(char *bytes, size_t size)
{
    prov__npy header;
    void *values;

    if (prov__npy_parse(&header, bytes, size, "input") == PROV_OK &&
        (values = malloc(header.values_size + 1))) {
        prov__npy_unpack(values, &header, bytes);
        free(values);
    }
}

static void structure(char *bytes, size_t size)
{
    prov_node *node = NULL;
    char *written;

    if (prov_structure_read(&node, store, as_file(bytes, size)) == PROV_OK)
        for (int i = 0; i < 2; i++)
            if (prov_structure_format(&written, node, i ? "xyz" : "poscar") == PROV_OK)
                free(written);
    prov_node_free(node);
}

static int parse_output(prov_process *self, void *bytes)
{
    const char *rest = divide(bytes), *names[] = {"pw.out", "energy.txt", "forces.txt"};
    prov_node *folder;

    REQUIRE(prov_folder_new(&folder, store, NULL) == PROV_OK);
    for (int i = 0; i < 3; i++)
        REQUIRE(prov_node_add_bytes(folder, names[i], i < 2 ? bytes : rest,
                                    strlen(i < 2 ? bytes : rest)) == PROV_OK);
    (void)(*rest ? &prov__lammps_parser : &prov__pw_parser)->parse(self, folder);
    prov_node_free(folder);
    return 0;
}

static void code_output(char *bytes, size_t size)
{
    const prov_atom atoms[] = {{"Si", {0}}, {"Si", {1, 1, 1}}};
    const prov_structure silicon = {PROV_STRUCTURE_INIT, .cell = {{4, 0, 0}, {0, 4, 0}, {0, 0, 4}},
                                    .count = 2, .atoms = atoms};
    const prov_function parser = {PROV_FUNCTION_INIT, .name = "parse", .run = parse_output,
                                  .cache_version = 1};
    prov_process *call;
    prov_node *input;

    (void)size;
    REQUIRE(prov_store_begin(store) == PROV_OK &&
            prov_process_new(&call, store, &parser) == PROV_OK &&
            prov_structure_new(&input, store, &silicon) == PROV_OK);
    prov_process_set_input(call, "structure", input);
    (void)prov_process_run(call, bytes);
    prov_process_free(call);
    prov_node_free(input);
    prov_store_rollback(store);
}

static void program(char *bytes, size_t size)
{
    prov__strings names = {0}, paths = {0};
    char line[256];

    (void)prov__libraries_of(&names, &paths, as_file(bytes, size), "lib:", "/");
    (void)prov__program_interpreter(line, "input");
    prov__strings_clear(&names);
    prov__strings_clear(&paths);
}

static void words(char *bytes, size_t size)
{
    prov__strings programs = {0};
    const char *subject;

    (void)size;
    REQUIRE(prov__shell_programs(&programs, bytes) == PROV_OK);
    prov__strings_clear(&programs);
    subject = divide(bytes);
    (void)prov__glob_match(bytes, subject);
    (void)prov__pattern_matches(bytes, subject);
}

/* The body is read whatever its signature, which no mutation would keep. */
static void entry(char *bytes, size_t size)
{
    prov__shared shared = {0};
    prov__digest hash = {0};
    prov__tree files = {0};

    (void)prov__entry_open(&shared, &(prov__buffer){.bytes = bytes, .size = size}, &hash);
    prov__shared_clear(&shared);
    if (prov_json_parse(&shared.body, bytes + strcspn(bytes, "\n"), NULL) == PROV_OK &&
        prov__entry_files(&files, shared.body) == PROV_OK)
        (void)prov__entry_build(&shared, store, &hash);
    prov__tree_clear(&files);
    prov__shared_clear(&shared);
}

static void comparison(char *bytes, size_t size)
{
    prov_audit_options options = {sizeof options, .relative_tolerance = 0.01};
    char *sides[2] = {bytes, divide(bytes)};
    prov__buffer texts[2] = {{0}};
    prov__digest digests[2];
    json_t *lines = NULL;
    int64_t line;

    (void)size;
    REQUIRE(prov__contents_hold(&store->core) == PROV_OK);
    for (int i = 0; i < 2; i++) {
        prov__buffer_text(&texts[i], sides[i]);
        REQUIRE(prov__content_put(&digests[i], &store->core, sides[i], texts[i].size) == PROV_OK);
    }
    REQUIRE(prov__texts_agree(&line, &store->core, &digests[0], &digests[1], &options) >= 0 &&
            prov__line_diff(&lines, &texts[0], &texts[1]) == PROV_OK);
    prov__contents_release(&store->core);
    prov__buffer_clear(&texts[0]);
    prov__buffer_clear(&texts[1]);
    json_decref(lines);
}

static void archive(char *bytes, size_t size)
{
    char *counts = NULL;

    REQUIRE(prov_store_begin(store) == PROV_OK);
    (void)prov_store_import(&counts, store, as_file(bytes, size));
    prov_store_rollback(store);
    free(counts);
}

int LLVMFuzzerInitialize(int *argc, char ***argv) /* NOLINT(readability-non-const-parameter) */
{
    static const struct {
        const char *name;
        target_fn *run;
    } targets[] = {{"json", json},
                   {"text", text},
                   {"csv", csv},
                   {"pipeline", pipeline},
                   {"query", query},
                   {"npy", npy},
                   {"structure", structure},
                   {"code_output", code_output},
                   {"program", program},
                   {"words", words},
                   {"entry", entry},
                   {"comparison", comparison},
                   {"archive", archive}};
    const char *name = getenv("FUZZ_TARGET");

    (void)argc, (void)argv;
    for (size_t i = 0; name && i < PROV__COUNT(targets); i++)
        target = strcmp(name, targets[i].name) == 0 ? targets[i].run : target;
    REQUIRE(target && prov_store_open(&store, NULL, NULL) == PROV_OK);
    return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char *copy = calloc(size + 1, 1);

    REQUIRE(copy);
    target(memcpy(copy, data, size), size);
    free(copy);
    return 0;
}
