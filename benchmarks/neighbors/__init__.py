"""The searches beneath the methods: neighbour graphs, spanning trees and distances."""
