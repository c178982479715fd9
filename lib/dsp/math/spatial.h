#pragma once

#include "dsp/math/constants.h"

#include <array>

namespace gr::gnss_integrity::dsp {

/*! One value an antenna; unused entries are zero. */
using antenna_vector = std::array<cdouble, max_antennas>;
using antenna_matrix = std::array<antenna_vector, max_antennas>;

/*! a^H b */
cdouble inner(const antenna_vector& a, const antenna_vector& b);
antenna_vector times(const antenna_matrix& matrix, const antenna_vector& vector);
/*! matrix += weight * vector vector^H */
void add_outer(antenna_matrix& matrix, const antenna_vector& vector, double weight, int antennas);
antenna_vector principal_vector(const antenna_matrix& covariance, int antennas);

/*! Factors of a noise covariance that stay finite with dead or identical channels. */
struct noise_factors {
    noise_factors() = default;
    noise_factors(const antenna_matrix& covariance, int antennas);

    antenna_matrix covariance{}; //!< as regularised
    antenna_matrix colouring{};  //!< its Cholesky factor
    antenna_matrix whitening{};  //!< the inverse of that
    antenna_matrix inverse{};
};

} // namespace gr::gnss_integrity::dsp
