/* The addresses of buckets. Nothing here connects to one. */
#include <stdlib.h>

#include "remote/s3_account.h"
#include "support.h"

static void assert_address(prov__s3_account account, const char *url, const char *expected)
{
    char *address;

    assert_ok(prov__s3_address(&address, &account, url));
    assert_string_equal(address, expected);
    free(address);
}

static void a_bucket_is_in_the_host_or_in_the_path(void **state)
{
    prov__s3_account account = {.region = (char[]){"eu-west-1"}};

    (void)state;
    assert_address(account, "s3://lab", "https://lab.s3.eu-west-1.amazonaws.com");
    assert_address(account, "s3://lab/a.b/c", "https://lab.s3.eu-west-1.amazonaws.com/a.b/c");
    assert_address(account, "s3://l.ab/c", "https://s3.eu-west-1.amazonaws.com/l.ab/c");

    account.endpoint = (char[]){"http://127.0.0.1:9000/"};
    assert_address(account, "s3://lab/c", "http://127.0.0.1:9000/lab/c");
}

static void what_would_lead_elsewhere_is_refused(void **state)
{
    prov__s3_account account = {.region = (char[]){"x"}};
    char *address;

    (void)state;
    assert_fails(prov__s3_address(&address, &account, "s3://"), PROV_EIO, "s3://BUCKET");
    assert_fails(prov__s3_address(&address, &account, "s3://lab/a b"), PROV_EIO, "s3://BUCKET");

    account.endpoint = (char[]){"127.0.0.1:9000"};
    assert_fails(prov__s3_address(&address, &account, "s3://lab"), PROV_EIO, "must start with");

    account.region = (char[]){"example.org/"};
    assert_fails(prov__s3_address(&address, &account, "s3://lab"), PROV_EIO, "region");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_bucket_is_in_the_host_or_in_the_path),
        cmocka_unit_test(what_would_lead_elsewhere_is_refused),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
