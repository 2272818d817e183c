/* usage: picky_host SETTING...
 *
 * Takes on the settings that are named, stores and queries awkward numbers, and prints all that it
 * gets back, in a form that no setting affects. It fails if the library has changed a setting. */
#include <fenv.h>
#include <float.h>
#include <inttypes.h>
#include <locale.h>
#include <prov/prov.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#ifdef __x86_64__
#include <pmmintrin.h>
#endif

static const double numbers[] = {0.1, 1.1, 1.5, 1.9, -0.3, 1e22, DBL_MAX, DBL_MIN, 5e-324, -0.0};

static const char *const conditions[] = {"value = 1.5", "value < 1.75", "value > 1e300",
                                         "value = 0.1", "value > 0"};

static const char poscar[] = "Ni\n3.52\n0 0.5 0.5\n0.5 0 0.5\n0.5 0.5 0\nNi\n2\nDirect\n"
                             "0.1 0.2 0.3\n0.7 0.3 0.1\n";

static void check(int rc)
{
    if (rc < 0) {
        fprintf(stderr, "%s\n", prov_error_message());
        exit(EXIT_FAILURE);
    }
}

static void take_on(const char *setting)
{
    if (strcmp(setting, "upward") == 0) {
        fesetround(FE_UPWARD);
    } else if (strcmp(setting, "downward") == 0) {
        fesetround(FE_DOWNWARD);
    } else if (strcmp(setting, "traps") == 0) {
        feenableexcept(FE_ALL_EXCEPT);
    } else if (strcmp(setting, "flush") == 0) {
#ifdef __x86_64__
        _mm_setcsr(_mm_getcsr() | _MM_FLUSH_ZERO_ON | _MM_DENORMALS_ZERO_ON);
#endif
    } else if (!setlocale(LC_ALL, setting)) {
        check(prov_error_set(PROV_EINVAL, "there is no locale %s", setting));
    }
}

typedef struct settings {
    int rounding;
    int traps;
    int decimal_point;
} settings;

static settings current_settings(void)
{
    return (settings){fegetround(), fegetexcept(), *localeconv()->decimal_point};
}

static int check_settings(const settings *chosen)
{
    settings now = current_settings();

    if (memcmp(&now, chosen, sizeof now) != 0)
        return prov_error_set(PROV_EFAILED, "the host's settings are not in force");
    return PROV_OK;
}

static int copy_number(prov_process *self, void *chosen)
{
    double x;

    check(check_settings(chosen));
    check(prov_node_get_float(&x, prov_process_input(self, "x"), NULL));
    return prov_process_set_output_float(self, "y", x);
}

static void print_call(prov_store *store, double x, settings *chosen)
{
    const prov_function copying = {PROV_FUNCTION_INIT, .name = "copy", .run = copy_number};
    prov_process *call;
    char *text;
    double y;
    uint64_t bits;

    prov_process_new(&call, store, &copying);
    prov_process_set_input_float(call, "x", x);
    check(prov_process_run(call, chosen));

    prov_node *output = prov_process_output(call, "y");
    check(prov_node_get_float(&y, output, NULL));
    check(prov_node_get_json(&text, output, NULL));
    memcpy(&bits, &y, sizeof bits);
    printf("%s %016" PRIx64 " %s\n", text, bits, prov_node_hash(output));
    prov_free(text);
    prov_process_free(call);
}

static int count_row(const char *row, void *count)
{
    (void)row;
    *(int *)count += 1;
    return 0;
}

static int print_row(const char *row, void *context)
{
    (void)context;
    puts(row);
    return 0;
}

static void print_count(prov_store *store, const char *condition)
{
    prov_query *query;
    int count = 0;

    check(prov_query_new(&query, store));
    check(prov_query_where(query, condition));
    check(prov_query_each_row(query, count_row, &count));
    printf("%s: %d\n", condition, count);
    prov_query_free(query);
}

static void print_structure(prov_store *store)
{
    FILE *file = fopen("POSCAR", "w");
    prov_node *structure;
    char *text;

    if (!file || fputs(poscar, file) < 0 || fclose(file) != 0)
        exit(EXIT_FAILURE);
    check(prov_structure_read(&structure, store, "POSCAR"));
    check(prov_node_store(structure));
    check(prov_structure_format(&text, structure, "poscar"));
    printf("%s\n%s", prov_node_hash(structure), text);
    prov_free(text);
    prov_node_free(structure);
}

int main(int argc, char **argv)
{
    prov_store *store;
    int64_t size;

    for (int i = 1; i < argc; i++)
        take_on(argv[i]);
    settings chosen = current_settings();

    /* The second round is served, so its numbers come from the store. */
    check(prov_store_open(&store, NULL, NULL));
    for (int round = 0; round < 2; round++)
        for (size_t i = 0; i < sizeof numbers / sizeof *numbers; i++)
            print_call(store, numbers[i], &chosen);

    for (size_t i = 0; i < sizeof conditions / sizeof *conditions; i++)
        print_count(store, conditions[i]);
    check(prov_store_sql(store, "SELECT 1.0 / 3 AS third, '[2.5]' ->> 0 AS item", print_row, NULL));
    print_structure(store);
    check(prov_size_parse(&size, "1.1GB"));
    printf("%" PRId64 "\n", size);

    prov_store_close(store);
    check(check_settings(&chosen));
    return EXIT_SUCCESS;
}
