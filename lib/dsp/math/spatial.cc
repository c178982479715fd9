#include "dsp/math/spatial.h"

#include <Eigen/Cholesky>

#include <algorithm>

namespace gr::gnss_integrity::dsp {

namespace {

using matrix_type = Eigen::Matrix<cdouble, max_antennas, max_antennas, Eigen::RowMajor>;

Eigen::Map<matrix_type> view(antenna_matrix& matrix)
{
    return Eigen::Map<matrix_type>(matrix[0].data());
}

} // namespace

cdouble inner(const antenna_vector& a, const antenna_vector& b)
{
    cdouble sum = 0;
    for (int antenna = 0; antenna < max_antennas; ++antenna) {
        sum += std::conj(a[antenna]) * b[antenna];
    }
    return sum;
}

antenna_vector times(const antenna_matrix& matrix, const antenna_vector& vector)
{
    antenna_vector product{};
    for (int row = 0; row < max_antennas; ++row) {
        for (int column = 0; column < max_antennas; ++column) {
            product[row] += matrix[row][column] * vector[column];
        }
    }
    return product;
}

void add_outer(antenna_matrix& matrix, const antenna_vector& vector, double weight, int antennas)
{
    for (int row = 0; row < antennas; ++row) {
        for (int column = 0; column < antennas; ++column) {
            matrix[row][column] += weight * vector[row] * std::conj(vector[column]);
        }
    }
}

antenna_vector principal_vector(const antenna_matrix& covariance, int antennas)
{
    int strongest = 0;
    for (int antenna = 1; antenna < antennas; ++antenna) {
        if (covariance[antenna][antenna].real() > covariance[strongest][strongest].real()) {
            strongest = antenna;
        }
    }
    // A signal worth finding dominates the noise, so a few power iterations are enough.
    antenna_vector vector{};
    vector[strongest] = 1;
    for (int iteration = 0; iteration < 4; ++iteration) {
        vector = times(covariance, vector);
        const double length = std::sqrt(inner(vector, vector).real()) + 1e-300;
        for (cdouble& value : vector) {
            value /= length;
        }
    }
    return vector;
}

noise_factors::noise_factors(const antenna_matrix& measured, int antennas) : covariance(measured)
{
    auto loaded = view(covariance);
    const double strongest = std::max(loaded.diagonal().real().maxCoeff(), 1e-60);
    for (int antenna = 0; antenna < max_antennas; ++antenna) {
        loaded(antenna, antenna) =
            antenna < antennas ? loaded(antenna, antenna).real() * (1 + 1e-4) + 1e-8 * strongest
                               : 1;
    }
    view(colouring) = Eigen::LLT<matrix_type>(loaded).matrixL();
    view(whitening) = view(colouring).triangularView<Eigen::Lower>().solve(matrix_type::Identity());
    view(inverse) = view(whitening).adjoint().lazyProduct(view(whitening));
}

} // namespace gr::gnss_integrity::dsp
