/* What the C tests share: cmocka, a scratch folder with a store, and assertions on results.
 *
 *     static void an_int_comes_back(void **state)
 *     {
 *         prov_store *store = *state;
 *         ...
 *     }
 *     const struct CMUnitTest tests[] = {store_test(an_int_comes_back)};
 *     return run_all(tests);
 */
#ifndef PROV_TEST_SUPPORT_H
#define PROV_TEST_SUPPORT_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <prov/prov.h>

/* A test that starts in an empty working folder, which is removed afterwards. */
#define folder_test(test) cmocka_unit_test_setup_teardown(test, folder_setup, folder_teardown)
/* The same, with *state a new store in ./.prov. Teardown closes whatever *state then is. */
#define store_test(test) cmocka_unit_test_setup_teardown(test, store_setup, store_teardown)
#define run_all(tests)   cmocka_run_group_tests(tests, NULL, NULL)

/* The call succeeds. */
#define assert_ok(call) check_result((call), PROV_OK, NULL, #call, __FILE__, __LINE__)
/* The call returns `code`, with a message that holds `fragment`. */
#define assert_fails(call, code, fragment)                                                         \
    check_result((call), (code), (fragment), #call, __FILE__, __LINE__)
#define assert_contains(text, fragment) check_contains((text), (fragment), __FILE__, __LINE__)
/* The JSON text `json` holds the JSON value `expected` at a dotted `path`; "" for the whole. */
#define assert_json(json, path, expected) check_json((json), (path), (expected), __FILE__, __LINE__)

int folder_setup(void **state);
int folder_teardown(void **state);
int store_setup(void **state);
int store_teardown(void **state);

void check_result(int rc, int code, const char *fragment, const char *call, const char *file,
                  int line);
void check_contains(const char *text, const char *fragment, const char *file, int line);
void check_json(const char *json, const char *path, const char *expected, const char *file,
                int line);

/* Write a file, making the folders above it. */
void write_bytes(const char *path, const void *bytes, size_t size);
void write_text(const char *path, const char *text);
/* Read a file, with a NUL after it. Release it with free(). `size` may be NULL. */
char *read_bytes(const char *path, size_t *size);

/* The next number of a sequence that depends on the seed alone, below `bound`. */
unsigned random_below(uint64_t *seed, unsigned bound);

#endif
