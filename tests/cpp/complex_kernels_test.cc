#include "dsp/math/complex_kernels.h"
#include "simulated_receiver.h"

#include <doctest/doctest.h>

#include <algorithm>
#include <numeric>

using namespace testing;

TEST_CASE("complex kernels: equal plain loops at any length and alignment")
{
    const auto noise = receive(make_config(2e6, 2), {}, 0.001);
    const cfloat* const values = &noise[0][1];
    const cfloat* const reference = &noise[1][2];
    const cfloat weight(0.3F, -1.7F);
    on_every_instruction_set([&] {
        for (const int count : {0, 1, 7, 16, 25, 1001}) {
            // One entry more, which must stay as it is.
            std::vector<cfloat> product(count + 1, 1);
            std::vector<cfloat> sum = product;
            std::vector<float> power(count + 1, 1);
            dsp::kernels::multiply_conjugate(values, reference, count, product.data());
            dsp::kernels::add_scaled(values, weight, count, sum.data());
            dsp::kernels::add_power(values, count, power.data());
            cfloat dot = 0;
            for (int index = 0; index < count; ++index) {
                const cfloat plain = values[index] * std::conj(reference[index]);
                dot += plain;
                CHECK(std::abs(product[index] - plain) < 1e-5);
                CHECK(std::abs(sum[index] - 1.0F - weight * values[index]) < 1e-5);
                CHECK(power[index] == doctest::Approx(1 + std::norm(values[index])));
            }
            CHECK(std::abs(dsp::kernels::conjugate_dot(values, reference, count) - dot) < 1e-3);
            CHECK((product.back() == 1.0F && sum.back() == 1.0F && power.back() == 1));
        }
    });
}

TEST_CASE("complex kernels: the maximum is found in every lane")
{
    on_every_instruction_set([] {
        std::vector<float> power(48);
        std::iota(power.begin(), power.end(), 0);
        for (std::size_t turn = 0; turn < power.size(); ++turn) {
            std::rotate(power.begin(), power.begin() + 1, power.end());
            const auto [sum, maximum] = dsp::kernels::sum_and_maximum(power.data(), 48);
            CHECK(sum == 47 * 24);
            CHECK(maximum == 47);
        }
    });
}
